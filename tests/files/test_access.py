"""Who sees an upload, and who may attach one."""

import pytest

from portal.access import rights
from portal.attachments import uploading
from portal.core.errors import Conflict, Invalid, TooMany
from portal.files import store
from portal.models import Level
from portal.moderation import decisions, record_changes, undo
from portal.records import adoption, fields
from tests.support import own_tables
from tests.support.factories import OPERATOR
from tests.support.pictures import opened, png
from tests.support.shop import sql


@pytest.fixture
def sees(api):
    def ask(user, token):
        client = api(user)
        [status] = {client.get(f"/files/{token}{part}").status_code for part in ("", "/content")}
        return {200: True, 404: False}[status]

    return ask


def upload(client, wells, field, name, content):
    path = f"/targets/{wells.target}/fields/{field}/files"
    return client.send("POST", path, data=content, query_string={"name": name})


def test_a_picture_is_uploaded_held_confirmed_and_reverted(each, api, sees, member):
    client, old = api(each.editor), each.picture("blue", each.moderator)
    each.change(each.moderator, photo=old)
    answer = upload(client, each, each.photo, "C:\\Photos\\Brunnen ä.PNG", png())
    assert (answer.status_code, answer.json["name"]) == (201, "Brunnen ä.webp")
    new = answer.json["value"]
    assert [sees(user, new) for user in (each.editor, each.moderator)] == [True, False]

    held = client.patch(f"/targets/{each.target}/records/1", values={each.photo: new})
    assert (held.json["status"], each.stored("photo")) == ("pending", old)
    assert [sees(user, new) for user in (each.viewer, member)] == [True, False]
    decisions.confirm(held.json["id"], actor=each.moderator)
    assert each.stored("photo") == new
    picture = api(each.viewer).get(f"/files/{new}/thumbnail")
    assert (picture.mimetype, opened(picture.data).size) == ("image/webp", (40, 30))

    undo.revert(held.json["id"], actor=each.moderator, message="Wrong well")
    assert each.stored("photo") == old
    assert [sees(each.viewer, old), sees(each.viewer, new), sees(member, old)] == [
        True,
        True,
        False,
    ]


def test_a_file_is_only_ever_a_download(wells, web):
    token = wells.file(b"<script>alert(1)</script>", name="../a\u202e\r\nb.html")
    browser = web(wells.editor)
    answer = browser.get(f"/files/{token}")
    assert (answer.data, answer.mimetype) == (
        b"<script>alert(1)</script>",
        "application/octet-stream",
    )
    assert answer.headers["Content-Disposition"] == "attachment; filename=ab.html"
    assert "sandbox" in answer.headers["Content-Security-Policy"]
    assert browser.get(f"/files/{token}/thumbnail").status_code == 404


def test_a_right_on_one_record_opens_only_its_files(wells, sees, member):
    own, other = wells.picture("red", OPERATOR), wells.picture("blue", OPERATOR)
    wells.change(OPERATOR, photo=own)
    record_changes.create("wells", {"name": "Park", "photo": other}, actor=OPERATOR)
    rights.grant(member, "wells", Level.EDITOR, key="1", actor=OPERATOR)
    assert [sees(member, own), sees(member, other)] == [True, False]

    absent = "upload:" + "0" * 24
    causes = []
    for values in ({"photo": other}, {"photo": absent}, {"leaflet": other}, {"name": other}):
        with pytest.raises(Invalid, match="no such upload") as refusal:
            wells.change(member, **values)
        causes += refusal.value.fields.values()
    assert len(set(causes)) == 1
    with pytest.raises(Conflict):
        record_changes.update("wells", "1", {"photo": None}, base={"photo": other}, actor=member)
    with pytest.raises(Conflict):
        record_changes.delete("wells", "1", base={"photo": other}, actor=member)
    assert not sees(member, other)


def test_nobody_attaches_an_upload_of_somebody_else(wells):
    values = {"name": "Park", "photo": wells.picture()}
    with pytest.raises(Invalid, match="no such upload"):
        record_changes.create("wells", values, actor=wells.moderator)


def test_an_import_attaches_only_what_its_user_sees(wells, api):
    client, token = api(wells.moderator), wells.picture()
    file = f"name,photo\nPark,{token}\nMill,{wells.picture('blue', wells.moderator)}\n"
    report = client.send("POST", "/targets/wells/imports", data=file).json["report"]
    assert (report["new"], [error["line"] for error in report["errors"]]) == (1, [2])


def test_a_deleted_submission_hides_its_file_from_viewers(wells, sees):
    submission = wells.change(wells.editor, photo=(token := wells.picture()))
    decisions.delete(submission.id, actor=wells.moderator, message="Private")
    people = (wells.editor, wells.moderator, wells.viewer)
    assert [sees(user, token) for user in people] == [True, True, False]


def test_a_hidden_field_shows_no_file(adopted, sees, admin):
    adopted.change(adopted.moderator, photo=(token := adopted.picture(actor=adopted.moderator)))
    adoption.configure("t", {"hidden": ["photo"]}, actor=OPERATOR)
    assert not any(sees(user, token) for user in (adopted.moderator, adopted.viewer, admin))
    adoption.configure("t", {"hidden": []}, actor=OPERATOR)
    assert sees(adopted.viewer, token)


def test_a_removed_field_shows_no_file(wells, sees):
    wells.change(wells.editor, photo=(token := wells.picture()))
    fields.remove("wells", "photo", actor=OPERATOR)
    assert not any(sees(user, token) for user in (wells.editor, wells.viewer))
    fields.restore("wells", "photo", actor=OPERATOR)
    assert sees(wells.viewer, token)


def test_a_token_that_another_program_wrote_is_seen_with_its_record(adopted, sees, member):
    token = store.add_picture("well.png", png())
    sql(f"UPDATE t SET remark = '{token}'")
    assert not sees(adopted.viewer, token)
    sql(f"UPDATE t SET photo = '{token}'")
    assert [sees(adopted.viewer, token), sees(member, token)] == [True, False]


@pytest.mark.parametrize(
    ("field", "value", "cause"),
    [
        ("photo", "well.jpg", "Upload a picture"),
        ("photo", "javascript:alert(1)", "Upload a picture"),
        ("photo", "http://[", "Upload a picture"),
        ("leaflet", "https://example.org/a.pdf", "Upload the file"),
        ("photo", None, "not uploaded as a picture"),
    ],
)
def test_a_new_value_is_an_upload_or_the_link_of_a_picture(wells, field, value, cause):
    with pytest.raises(Invalid, match=cause):
        wells.change(wells.editor, **{field: value or wells.file(png())})


def test_an_upload_needs_a_right_and_a_field_for_it(wells, api, member):
    tries = [
        (wells.viewer, "photo"),
        (member, "photo"),
        (wells.editor, "x"),
        (wells.editor, "name"),
    ]
    statuses = [upload(api(user), wells, field, "a", png()).status_code for user, field in tries]
    assert statuses == [403, 404, 404, 422]
    client = api(wells.editor)
    assert "SVG" in upload(client, wells, "photo", "a.png", b"<svg>").text
    assert "20 MB" in upload(client, wells, "leaflet", "a", bytes(store.LARGEST_FILE + 1)).text
    assert upload(client, wells, "leaflet", "a", bytes(23 << 20)).status_code == 413


def test_unused_uploads_are_limited_in_number_and_size(wells, monkeypatch):
    monkeypatch.setattr(uploading, "MOST_UNUSED", 2)
    first, second = wells.file(b"1"), wells.file(b"2")
    with pytest.raises(TooMany, match="At most 2 of your uploads"):
        wells.file(b"3")
    assert wells.file(b"2") == second
    wells.change(wells.editor, leaflet=first)
    monkeypatch.setattr(uploading, "LARGEST_UNUSED", 5)
    with pytest.raises(TooMany):
        wells.file(b"12345")
    wells.file(b"1234")


def test_importing_an_export_changes_nothing(adopted, api):
    token = adopted.picture(actor=OPERATOR)
    adopted.change(OPERATOR, photo=token, leaflet=adopted.file(actor=OPERATOR))
    own_tables.insert(2, "Park", "old photo.jpg", "scan_01.pdf", None)
    own_tables.insert(3, "Mill", "https://example.org/a.jpg", None, None)
    exported = api(adopted.viewer).get("/targets/t/export").data
    assert token.encode() in exported
    report = api(adopted.editor).send("POST", "/targets/t/imports", data=exported).json["report"]
    assert (report["unchanged"], report["errors"]) == (3, [])
