"""People undo their own changes that applied at once."""

import re

import pytest

from portal.access import definitions, rights
from portal.models import Level, State, Submission
from portal.moderation import decisions
from portal.records import tables
from portal.trust import scores
from tests.support.clients import field_value, text_of
from tests.support.commands import steward
from tests.support.factories import OPERATOR, give, propose, reload, report

pytestmark = pytest.mark.usefixtures("admin")


@pytest.fixture
def operation(goods, tmp_path):
    """Of the moderator's import, which changes one record and adds another."""
    (tmp_path / "list.csv").write_text("sku,name,stock\nOAT-1,Oats,50\nRYE-1,Rye,5\n")
    done = steward("import", goods.products, tmp_path / "list.csv", "--key", "sku", "--as", "mona")
    assert done.exit_code == 0, done.output
    return Submission.get(title="Rye").operation


@pytest.mark.parametrize("way", ["page", "API", "command"])
def test_a_moderator_reverts_their_own_import(way, goods, operation, moderator, web, api):
    if way == "page":
        page, url = web(moderator), f"/undo/?operation={operation}"
        preview = page.get(url)
        assert "Undo 2 submissions" in text_of(preview)
        page.post(url, message="The old list", up_to=field_value(preview, "up_to"))
        assert "It may have been undone already" in page.text(url)
    elif way == "API":
        api(moderator).post("/reverts", operation=operation, up_to=10**6, message="The old list")
    else:
        steward("revert", "--operation", operation, "--as", "mona", "--reason", "The old list")
    assert (goods.values("stock"), tables.get(goods.products).rows().count()) == ((10,), 1)


def test_a_row_of_ones_own_import_leads_to_undoing_all_of_it(operation, moderator, web):
    page = web(moderator).get(f"/submissions/{Submission.get(title='Rye').id}")
    assert re.search(f'operation={operation}">Undo the whole import', page.text)


def test_a_moderator_reverts_one_own_change(goods, moderator, web):
    page, url = web(moderator), f"/submissions/{goods.change(moderator, stock=1).id}"
    assert "Revert this" in page.text(url)
    page.post(f"{url}/revert", reason="A slip")
    assert goods.values("stock") == (10,)


def test_undoing_ones_own_change_costs_no_trust(moderator, admin, product, api):
    decisions.confirm(report(moderator).id, actor=admin)
    before, submission = scores.summary_for(moderator.id), propose(product, moderator, stock=1)
    api(moderator).post(f"/submissions/{submission.id}/revert", message="A slip")
    assert (reload(submission).status, scores.summary_for(moderator.id)) == (State.REVERTED, before)


@pytest.mark.parametrize("why", ["held", "four eyes", "no longer a moderator"])
def test_it_needs_the_right_to_make_that_change_at_once(why, member, admin, product, api):
    right = give(member, Level.MODERATOR)
    definitions.targets.change("product", {"four_eyes": why == "held"}, actor=OPERATOR)
    submission = propose(product, member, stock=1)
    if why == "held":
        decisions.confirm(submission.id, actor=admin)
    definitions.targets.change("product", {"four_eyes": why == "four eyes"}, actor=OPERATOR)
    if why == "no longer a moderator":
        rights.revoke(right.id, actor=OPERATOR)
    client = api(member)
    assert client.post(f"/submissions/{submission.id}/revert", message="Mine").status_code == 403
    assert not client.post("/reverts/preview", author="pia").json.get("up_to")
    assert reload(submission).status is State.CONFIRMED
