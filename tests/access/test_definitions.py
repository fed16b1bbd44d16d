import pytest

from portal import settings
from portal.access import definitions, standing_levels
from portal.core.errors import Conflict, Invalid, NotAllowed
from portal.models import Level, LogEntry, LogEvent, RoleId, State, StatusId
from portal.moderation import reviews
from tests.support.clients import text_of
from tests.support.factories import make_user, propose, reload


@pytest.mark.parametrize(
    ("table", "key"),
    [
        (definitions.roles, RoleId.REVIEWER.value),
        (definitions.statuses, StatusId.RENEW_PASSWORD.value),
        (definitions.actions, "update"),
        (definitions.targets, "product"),
    ],
)
def test_seeded_rows_cannot_be_removed(table, key, admin):
    with pytest.raises(Conflict, match="needs this row"):
        table.remove(key, actor=admin)


def test_a_role_in_use_cannot_be_removed(admin):
    role = definitions.roles.add({"key": "G", "name": "guest"}, actor=admin)
    make_user("gus", "guest")
    with pytest.raises(Conflict, match="in use"):
        definitions.roles.remove(role.id, actor=admin)


def test_keys_and_names_are_unique(admin):
    for table, raw in (
        (definitions.roles, {"key": "A", "name": "other"}),
        (definitions.statuses, {"key": "Z", "name": "active"}),
        (definitions.actions, {"name": "update"}),
    ):
        with pytest.raises(Invalid, match="already"):
            table.add(raw, actor=admin)


def test_a_new_action_pays_nothing_unless_set(admin):
    assert definitions.actions.add({"name": "translate"}, actor=admin).reward == 0


def test_a_setting_is_checked_stored_and_logged(admin, moderator):
    with pytest.raises(NotAllowed):
        settings.change({"settling_lead": 4}, actor=moderator)
    with pytest.raises(Invalid, match="settling_lead"):
        settings.change({"claim_minutes": 5, "settling_lead": 1}, actor=admin)
    settings.change({"settling_lead": "4", "claim_minutes": 30}, actor=admin)
    [entry] = LogEntry.select().where(LogEntry.event == LogEvent.CHANGED)
    assert (entry.old, entry.new) == ({"settling_lead": 3}, {"settling_lead": 4})
    assert settings.Moderation.current() == settings.Moderation(settling_lead=4)


def test_turning_settling_on_decides_what_already_has_its_lead(admin, editor, reviewers, product):
    definitions.targets.change("product", {"settle_by_reviews": False}, actor=admin)
    submission = propose(product, editor, price="2.60")
    for reviewer in reviewers:
        reviews.score(submission.id, 9, actor=reviewer)
    assert reload(submission).status is State.PENDING
    definitions.targets.change("product", {"settle_by_reviews": True}, actor=admin)
    assert reload(submission).status is State.CONFIRMED


def test_a_refused_setting_is_named_at_the_top_of_the_page(web, admin):
    page = web(admin).post("/settings/", invitation_expiry_days="0")
    assert "Nothing was saved. Check this: Days until an invitation expires" in text_of(page)


def test_only_administrators_set_the_policy(moderator):
    before = standing_levels.table(), settings.all_values()
    with pytest.raises(NotAllowed):
        standing_levels.change({(RoleId.MODERATOR, "product"): Level.ADMIN}, actor=moderator)
    with pytest.raises(NotAllowed):
        settings.change({"settling_lead": 2}, actor=moderator)
    assert (standing_levels.table(), settings.all_values()) == before
