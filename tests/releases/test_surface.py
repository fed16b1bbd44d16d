"""Nothing that a release offered to programs is gone or newly required."""

import copy
import json

import pytest

from tests.releases import answers, surface
from tests.releases.driver import portal_in
from tests.releases.test_stored_data import RELEASES, at_the_recording, facts_of

pytestmark = pytest.mark.once

CONFIRM = "POST /api/v1/submissions/{}/confirm"
LIST = "GET /api/v1/submissions"


def surface_of(release):
    return json.loads((release / "surface.json").read_text())


def test_every_released_surface_is_still_offered(tmp_path):
    facts = facts_of(RELEASES[0], "sqlite")
    with at_the_recording(facts), portal_in(tmp_path) as portal:
        portal.run("restore", RELEASES[0] / "sqlite.backup.zip")
        portal.tokens = facts["tokens"]
        now = surface.describe(portal)
    for release in RELEASES:
        assert list(surface.breaks(surface_of(release), now)) == [], release.name


@pytest.mark.parametrize(
    ("side", "name", "facts", "complaint"),
    [
        ("takes", CONFIRM, None, "is gone"),
        ("takes", "steward user erase > --keep-files", None, "is gone"),
        ("takes", "STEWARD_SEAL_KEY", {"required": True}, "is now required"),
        ("takes", f"{CONFIRM} > application/json > why", {"required": True}, "new and required"),
        ("takes", f"{LIST} > query limit", {"maximum": 100}, "maximum was 200"),
        ("takes", f"{LIST} > query limit", {"default": 20}, "default was 50"),
        ("takes", f"{LIST} > query status", {"choices": ["pending"]}, "choices were"),
        ("takes", "portal.migrations:execute > db", {"position": 1}, "position was 0"),
        ("gives", f"{CONFIRM} > 200 > id", {"types": ["integer", "null"]}, "types were"),
        ("gives", f"{CONFIRM} > 200 > id", {"required": False}, "may now be absent"),
        ("gives", "webhook right.granted > data > level", None, "is gone"),
        ("gives", "page /password/SECRET", None, "is gone"),
        ("takes", f"{CONFIRM} > application/json > why", {}, None),
        ("takes", "POST /api/v1/new > application/json", {"required": True}, None),
        ("takes", f"{LIST} > query limit", {"maximum": 500}, None),
        ("gives", f"{CONFIRM} > 200 > more", {"required": True}, None),
    ],
)
def test_the_guard_tells_a_break_from_an_addition(side, name, facts, complaint):
    then = surface_of(RELEASES[0])
    now = copy.deepcopy(then)
    if facts is None:
        del now[side][name]
    else:
        now[side].setdefault(name, {}).update(facts)
    found = list(surface.breaks(then, now))
    assert [complaint in line for line in found] == ([True] if complaint else [])


def test_the_guard_notices_an_altered_answer():
    then = {"a": [{"price": "2.40", "active": True}], "b": [1], "c": None}
    now = {"a": [{"price": "2.4", "active": 1, "more": 0}], "b": [1, 2]}
    assert sorted(answers.differences(then, now)) == [
        "a [0] active: was True, is 1",
        "a [0] price: was '2.40', is '2.4'",
        "b: was [1], is [1, 2]",
        "c: is gone",
    ]
