"""What a release stored opens whole: its portal in place, and its backups on either database."""

import json
import lzma
import re
from datetime import datetime
from pathlib import Path

import pytest
import time_machine

from tests.releases import answers, schema, story, surface
from tests.releases.driver import portal_in
from tests.support.databases import POSTGRES

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/surface.json"))
KIND = "postgresql" if POSTGRES else "sqlite"

CHANGED = {}
"""For each release, patterns of the answers that differ on purpose, each with its reason."""

OF_THE_DATABASE = [r"\w+ /targets \[\d+\] fields \[0\] read_only"]
"""Only PostgreSQL keeps people from choosing a key that comes from a sequence."""

BOOKKEEPING = ("steward_migration", "steward_search_")
"""Tables whose first rows differ from portal to portal."""

each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)


def facts_of(release, kind):
    return json.loads(lzma.decompress((release / f"{kind}.facts.json.xz").read_bytes()))


def at_the_recording(facts):
    return time_machine.travel(datetime.fromisoformat(facts["moment"]), tick=False)


def load(release, database_url):
    content = lzma.decompress((release / f"{KIND}.database.xz").read_bytes())
    if POSTGRES:
        story.run_script(database_url, content)
    else:
        Path(database_url.removeprefix("sqlite:///")).write_bytes(content)


@pytest.fixture
def empty_database(databases):
    url = databases.create()
    yield url
    databases.drop(url)


@each_release
def test_a_portal_migrates_and_goes_on(release, empty_database, tmp_path):
    facts = facts_of(release, KIND)
    load(release, empty_database)
    with at_the_recording(facts), portal_in(tmp_path, empty_database, **facts["keys"]) as portal:
        portal.run("migrate")
        require_whole(portal, release, facts)
        require_open_doors(portal, facts)
        require_decisions(portal, facts)


@each_release
def test_no_released_migration_has_changed(release):
    released = json.loads((release / "migrations.json").read_text())
    assert released.items() <= schema.migration_digests(release.parents[2] / "migrations").items()


@each_release
def test_a_new_portal_is_set_up_like_an_upgraded_one(release, empty_database, databases, tmp_path):
    """An upgrade skips the released migrations, so only this notices when one of them changes."""
    facts, new, upgraded = facts_of(release, KIND), databases.create(), empty_database
    load(release, upgraded)
    for name, url in (("new", new), ("upgraded", upgraded)):
        with at_the_recording(facts), portal_in(tmp_path / name, url, **facts["keys"]) as portal:
            portal.run("migrate")

    defined = schema.definitions(new)
    assert sorted(defined ^ schema.definitions(upgraded)) == []
    tables = {table for table, _ in defined if not table.startswith(BOOKKEEPING)}
    assert sorted(schema.rows(new, tables) - schema.rows(upgraded, tables)) == []


@each_release
@pytest.mark.parametrize("made_on", ["sqlite", "postgresql"])
def test_a_backup_restores_and_goes_on(release, made_on, empty_database, tmp_path):
    facts = facts_of(release, made_on)
    with at_the_recording(facts), portal_in(tmp_path, empty_database) as portal:
        portal.run("restore", release / f"{made_on}.backup.zip")
        require_whole(portal, release, facts, () if made_on == KIND else OF_THE_DATABASE)
        require_decisions(portal, facts)


def require_whole(portal, release, facts, excused=()):
    portal.tokens = facts["tokens"]
    require_sound(portal, facts)
    found = answers.differences(facts["answers"], answers.collect(portal))
    excused = [*excused, *CHANGED.get(release.name, ())]
    assert [line for line in found if not any(re.match(each, line) for each in excused)] == []


def require_sound(portal, facts):
    Path("checkpoint.txt").write_text(facts["checkpoint"])
    portal.run("check")
    portal.run("audit", "verify", "--checkpoint", "checkpoint.txt")


def require_open_doors(portal, facts):
    """Passwords still sign in, and links that were given out still lead to their pages."""
    for link in facts["links"]:
        assert portal.browser().get(link).status_code == 200, link
    for username in answers.MEMBERS:
        browser = portal.signed_in(username, facts["passwords"][username])
        paths = {each["path"] for each in facts["answers"][f"{username} /notifications"]}
        assert paths
        for path in paths:
            assert browser.get(path).status_code == 200, (username, path)

    mails = (portal.call("ada", "GET", f"/outbox/{row['id']}") for row in sent(facts))
    links = {link for mail in mails for link in re.findall(r"http://\S+", mail["body"] or "")}
    assert links
    assert [link for link in links if not surface.is_served(portal, link)] == []


def sent(facts):
    return [row for row in facts["answers"]["ada /outbox"] if row["channel"] == "portal"]


def require_decisions(portal, facts):
    """Decide all that waited, revert an old deletion, and store an old upload."""
    waiting = [
        each["id"]
        for each in facts["answers"]["ada /submissions"]
        if each["status"] in ("pending", "inprogress")
    ]
    applied_to = set()
    for number in waiting:
        path = f"/submissions/{number}"
        before = portal.call("ada", "GET", path)
        portal.call("ada", "POST", f"{path}/claim", take_over=True)
        step, status = ("deny", "denied") if before["conflicts"] else ("confirm", "confirmed")
        after = portal.call("ada", "POST", f"{path}/{step}", version=before["version"])
        assert after["status"] == status
        if step == "confirm" and before["kind"] == "change" and before["new"]:
            record = portal.call("ada", "GET", f"/targets/{after['target']}/records/{after['key']}")
            assert before["new"].items() <= record["values"].items()
            applied_to.add(after["target"])
    assert applied_to >= {"product", "lending_library", "club_members"}

    portal.call("ada", "POST", f"/submissions/{facts['deletion']}/revert", message="A slip.")
    back = portal.call("ada", "GET", f"{story.MEMBERS}/{facts['deleted']['key']}")
    assert list(answers.differences(facts["deleted"], back)) == []

    (upload,) = facts["answers"]["mona /imports"]
    portal.call("mona", "PATCH", f"/imports/{upload['id']}")
    stored = portal.call("mona", "POST", f"/imports/{upload['id']}/apply", skip_invalid=True)
    assert stored["status"] == "done"
    require_sound(portal, facts)
