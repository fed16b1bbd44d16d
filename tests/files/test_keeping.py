"""How long files are kept, their erasure, and their way through a backup."""

import io
import zipfile
from datetime import timedelta

from portal.app import startup
from portal.attachments import jobs
from portal.audit.redacted import BLANK
from portal.core import config
from portal.files import store
from portal.models import Level
from portal.models.files import FileContent, StoredFile
from portal.moderation import decisions, record_changes, undo
from portal.privacy import download, erasure
from portal.records import adoption, fields
from tests.conftest import KEYS
from tests.support.commands import steward
from tests.support.factories import OPERATOR, give, make_user
from tests.support.own_tables import only_postgres
from tests.support.pictures import make_wells, png
from tests.support.shop import sql
from tests.support.upload_fields import wells_of_kind


def kept_after_a_day(clock):
    clock.shift(timedelta(hours=25))
    jobs.clear_unused_files()
    assert FileContent.select().count() == StoredFile.select().count()
    return {file.token for file in StoredFile.select()}


def test_only_what_nothing_refers_to_is_cleared(each, clock):
    colours = ("red", "blue", "green", "black", "white", "pink", "gold")
    _unused, replaced, present, denied, deleted, revised, waiting = map(each.picture, colours)
    for token in (replaced, present):
        confirmed = decisions.confirm(
            each.change(each.editor, photo=token).id, actor=each.moderator
        )
    for token, decide in ((denied, decisions.deny), (deleted, decisions.delete)):
        decide(each.change(each.editor, photo=token).id, actor=each.moderator, message="No")
    submission = each.change(each.editor, photo=revised)
    record_changes.revise(submission.id, {each.photo: waiting}, actor=each.editor)

    jobs.clear_unused_files()
    assert StoredFile.select().count() == len(colours)
    assert kept_after_a_day(clock) == {replaced, present, denied, waiting}
    undo.revert(confirmed.id, actor=each.moderator, message="Wrong well")
    assert store.read(store.find(each.stored("photo")))


def test_what_another_program_copied_is_kept_as_long_as_it_is_there(adopted, clock):
    shown, elsewhere = adopted.picture("red"), adopted.picture("blue")
    sql(f"UPDATE t SET photo = '{shown}', remark = '{elsewhere}'")
    adoption.configure("t", {"enabled": False}, actor=OPERATOR)
    assert kept_after_a_day(clock) == {shown, elsewhere}
    sql("ALTER TABLE t RENAME TO away")
    assert kept_after_a_day(clock) == {shown, elsewhere}
    sql("ALTER TABLE away RENAME TO t")
    sql("UPDATE t SET remark = NULL")
    assert kept_after_a_day(clock) == {shown}


def test_a_hidden_value_of_a_deleted_record_is_kept_for_its_revert(adopted, clock):
    token = adopted.picture()
    sql(f"UPDATE t SET photo = '{token}'")
    adoption.configure("t", {"hidden": ["photo"]}, actor=OPERATOR)
    record_changes.delete("t", "1", actor=OPERATOR)
    assert kept_after_a_day(clock) == {token}


def test_a_removed_field_keeps_the_files_of_the_first_rows(clock):
    token = store.add_picture("well.png", png())
    make_wells(("Market", token, None))
    fields.remove("wells", "photo", actor=OPERATOR)
    assert kept_after_a_day(clock) == {token}


def test_the_data_download_lists_a_persons_uploads(wells):
    token = wells.file(name="mine.txt")
    wells.file(name="theirs.txt", actor=wells.moderator)
    [listed] = download.collect(actor=wells.editor)["files"]
    assert (listed["value"], listed["name"], listed["size"]) == (token, "mine.txt", 14)


def test_an_erasure_reaches_uploads_their_names_and_their_content(wells, admin):
    person = make_user("quilla", first_name="Quilla", last_name="Zarnecki")
    give(person, Level.EDITOR, "wells")
    in_record = wells.picture("red", person, name="QuillaZarnecki1.png")
    decisions.confirm(wells.change(person, photo=in_record).id, actor=admin)
    denied = wells.picture("blue", person)
    decisions.deny(wells.change(person, photo=denied).id, actor=admin, message="No")
    unused = wells.file(b"Quilla Zarnecki", person)
    text = wells.file(b"Ask Quilla Zarnecki for the key", name="From Quilla Zarnecki.txt")
    wells.change(wells.editor, leaflet=text)
    joined = wells.picture("green", name="IMG_Quilla-Zarnecki.png")
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("list.txt", "quilla@example.org")
    archived = wells.file(packed.getvalue(), name="list.zip")

    removal = f"stored-file:{store.find(archived).id}"
    result = erasure.erase(person.id, actor=admin, removals=[removal])
    assert (result.removed, result.remains_in) == (["Remove the uploaded file “list.zip”."], [])
    assert {file.token for file in StoredFile.select()} == {in_record, text, joined}
    assert store.find(denied) is store.find(unused) is None
    assert store.find(in_record).name == "picture.webp"
    assert store.find(joined).name == f"IMG {BLANK}.webp"
    assert "Zarnecki" not in store.find(text).name
    content = store.read(store.find(text))
    assert (b"Zarnecki" in content, content.endswith(b"for the key")) == (False, True)


def use_files(wells):
    wells.change(OPERATOR, photo=wells.picture(actor=OPERATOR))
    wells.change(wells.editor, leaflet=wells.file(bytes(range(256))))


def downloads(client):
    paths = (f"/files/{file.token}/content" for file in StoredFile.select().order_by(StoredFile.id))
    return [(answer.status_code, answer.data) for answer in map(client.get, paths)]


def test_a_backup_carries_the_files(wells, api, databases, tmp_path):
    use_files(wells)
    client, url = api(wells.viewer), databases.create()
    before = downloads(client)
    assert [status for status, _content in before] == [200, 200]
    assert steward("backup", tmp_path / "portal.zip").exit_code == 0
    restored = steward("restore", tmp_path / "portal.zip", STEWARD_DATABASE_URL=url)
    assert restored.exit_code == 0, restored.stderr
    startup.start(config.isolated(data=tmp_path, database_url=url, **KEYS))
    assert downloads(client) == before


@only_postgres
def test_moving_to_postgresql_carries_the_files(api, databases, tmp_path):
    startup.start(config.isolated(data=tmp_path / "first", **KEYS))
    use_files(wells := wells_of_kind("made"))
    client, url = api(wells.viewer), databases.create()
    before = downloads(client)
    assert steward("move-to", url).exit_code == 0
    startup.start(config.isolated(data=tmp_path / "first", database_url=url, **KEYS))
    assert downloads(client) == before
    assert before[1] == (200, bytes(range(256)))
    assert wells.picture("blue")
