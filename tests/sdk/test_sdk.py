"""The public names, and what a capability refuses."""

import dataclasses
import logging
import re

import peewee
import pytest

from portal import sdk, settings
from portal.access import rights
from portal.core import registry, signals
from portal.core.errors import SetupError
from portal.models import Level, Product, database
from portal.moderation import decisions, record_changes, undo
from portal.privacy import download, erasure
from tests.support.factories import OPERATOR, ROOT, give, reload


def test_proposing_confirming_and_denying(editor, moderator, member):
    created = sdk.propose("product", {"name": "Rye"}, actor=editor, comment="New in.")
    assert (created.status, created.comment, Product.select().count()) == ("pending", "New in.", 0)
    with pytest.raises(sdk.Refusal):
        sdk.confirm(created, actor=member)
    key = int(sdk.confirm(created, actor=moderator).key)

    changed = sdk.propose("product", {"stock": 3}, key=key, actor=editor)
    assert sdk.deny(changed, actor=moderator, message="No.").status == "denied"
    with pytest.raises(sdk.Conflict):
        sdk.confirm(changed, actor=moderator)

    deleted = sdk.propose("product", None, key=key, actor=editor)
    sdk.confirm(deleted, actor=sdk.SYSTEM)
    assert Product.select().count() == 0


def test_wrong_submissions_are_refused(editor, member):
    with pytest.raises(sdk.Invalid):
        sdk.propose("product", {"name": "Rye", "stock": "many"}, actor=editor)
    with pytest.raises(sdk.NotAllowed):
        sdk.propose("product", {"name": "Rye"}, actor=member)
    with pytest.raises(sdk.NotFound):
        sdk.propose("prodcut", {"name": "Rye"}, actor=editor)
    with pytest.raises(TypeError, match="needs a key"):
        sdk.propose("product", None, actor=editor)


@pytest.mark.parametrize("decide", [sdk.confirm, sdk.deny])
def test_a_version_that_was_not_seen_is_not_decided(editor, moderator, decide):
    seen = sdk.propose("product", {"name": "Rye"}, actor=editor)
    record_changes.revise(seen.id, {"name": "Spam"}, actor=editor)
    with pytest.raises(sdk.Conflict):
        decide(seen, actor=moderator)


@pytest.mark.once
def test_every_public_name_is_there_and_in_the_manual():
    manual = (ROOT / "docs" / "extending.md").read_text()
    assert [name for name in sdk.__all__ if not (getattr(sdk, name) and f"`{name}" in manual)] == []
    assert not hasattr(sdk, "RecordVeiw")
    for hook in vars(sdk.hooks).values():
        if isinstance(hook, signals.Hook):
            arguments = re.search(rf"^\| `{hook.name}` \|.*\|(.*)\|$", manual, re.M)[1]
            assert tuple(re.findall(r"\w+", arguments)) == hook.arguments


def test_the_manuals_receivers_work(request, caplog, editor, moderator, member, product):
    class Visit(database.Model):
        user_id, place = peewee.IntegerField(), peewee.TextField()

    Visit.create_table()
    Visit.create(user_id=member.id, place="Mill")
    manual = (ROOT / "docs" / "extending.md").read_text()
    names = {"sdk": sdk, "Visit": Visit, "logger": logging.getLogger("example")}
    exec(re.search(r"^def submitted.*?(?=^```)", manual, re.M | re.S)[0], names)
    for name, hook in vars(sdk.hooks).items():
        if isinstance(hook, signals.Hook):
            receiver = hook.connect(hook.adapt(names[name]), weak=False)
            request.addfinalizer(lambda hook=hook, receiver=receiver: hook.disconnect(receiver))
    caplog.set_level(logging.INFO, "example")

    with pytest.raises(sdk.Invalid, match="cannot hold a link"):
        sdk.propose("product", {"name": "http://spam"}, actor=editor)
    stock = sdk.propose("product", {"stock": 1}, key=product.id, actor=editor)
    sdk.confirm(stock, actor=moderator)
    undo.revert(stock.id, actor=moderator, message="Wrong.")
    deletion = sdk.propose("product", None, key=product.id, actor=editor)
    decisions.delete(deletion.id, actor=editor, message="A slip.")
    rights.revoke(give(member, Level.EDITOR).id, actor=OPERATOR)
    for said in ("wrote product", "is confirmed", "undone", "waits", "is EDITOR", "longer EDITOR"):
        assert said in caplog.text
    assert list(download.collect(actor=reload(member))["visits"]) == [{"place": "Mill"}]
    erasure.erase(member.id, actor=OPERATOR)
    assert Visit.select().count() == 0


@pytest.mark.once
def test_a_receiver_survives_a_new_argument():
    hook = signals.Hook("later", "actor", "added")
    hook.connect(hook.adapt(lambda sender, actor: (sender, actor)), weak=False)
    hook.connect(hook.adapt(lambda sender, **rest: (sender, *rest.values())), weak=False)
    assert {answer for _receiver, answer in hook.send(1, actor=2, added=3)} == {(1, 2), (1, 2, 3)}


@pytest.mark.once
@pytest.mark.parametrize(
    ("given", "problem"),
    [
        ({"name": "My package"}, "must be up to 30"),
        ({"views": "package:View"}, "`views` must be a tuple or a list"),
        ({"migrations": ROOT / "docs"}, "There is no migration in"),
        ({"translations": ROOT / "docs"}, "There is no catalogue in"),
        ({"jobs": [lambda now: None]}, "must be a function without arguments"),
        ({"checks": [("Holds", lambda: ())]}, "must be a function without arguments"),
        ({"settings": [type("Plain", (sdk.SettingGroup,), {})]}, "must be a dataclass"),
        ({"receivers": [("applied", print)]}, "'applied' is no hook"),
        ({"receivers": [(sdk.hooks.applied, lambda: None)]}, "cannot receive applied"),
        ({"receivers": [(sdk.hooks.applied, lambda entry, user: None)]}, "argument: 'user'"),
    ],
)
def test_a_wrong_capability_is_refused(given, problem):
    with pytest.raises((TypeError, ValueError), match=problem):
        sdk.Capability(**{"name": "mine"} | given)


@pytest.mark.once
def test_a_capability_is_frozen():
    capability = sdk.Capability(name="mine", views=["package:View"])
    assert capability.views == ("package:View",)
    with pytest.raises(dataclasses.FrozenInstanceError):
        capability.name = "other"


@pytest.mark.once
def test_a_setting_needs_a_free_name_and_a_known_type():
    @dataclasses.dataclass(frozen=True)
    class Mine(sdk.SettingGroup):
        claim_minutes: int = sdk.setting(1, "Minutes")

    with pytest.raises(SetupError, match="there is a setting 'claim_minutes' already"):
        registry.register(sdk.Capability(name="mine", settings=[Mine]))
    assert Mine not in settings.groups()
    with pytest.raises(TypeError, match="a bool, an int or a str"):
        sdk.setting(1.5, "Weight")
