"""Making a table from a file, by page and API."""

import html
import io
import re
import threading
from datetime import timedelta

import openpyxl
import pytest

from portal.app import worker
from portal.imports import new_table, privacy, upload_work
from portal.models import LogEntry, database
from portal.models.uploads import Upload, UploadPart, UploadStage
from portal.records import tables
from tests.support.clients import text_of
from tests.support.factories import make_user

FOUNTAINS = "Code,Name,Latitude,Longitude,Checked,Remark\n" + "".join(
    f"0{n},Well {n},47.3{n:02}1,8.5{n:02}1,{'soon' if n == 7 else f'2024-03-{n:02}'},Text {n}\n"
    for n in range(1, 29)
)


def drop(browser, content=FOUNTAINS, name="drinking_fountains.csv", url="/new-table/"):
    data = content.encode() if isinstance(content, str) else content
    answer = browser.post(url, file=(io.BytesIO(data), name))
    assert answer.status_code == 302, text_of(answer)
    return answer.location


def shown(response):
    """What a browser would send from the page's controls."""
    values = {}
    for tag in re.findall(r"<input [^>]*>", response.text):
        name, value = (re.search(rf' {key}="([^"]*)"', tag) for key in ("name", "value"))
        if name and value and ("checkbox" not in tag or " checked" in tag):
            values[name[1]] = html.unescape(value[1])
    for name, options in re.findall(r'<select [^>]*name="([^"]+)"(.*?)</select>', response.text):
        chosen = re.search(r'selected value="([^"]*)"', options)
        values[name] = (chosen or re.search(r'value="([^"]*)"', options))[1]
    return values


def press(browser, url, changes=None, **button):
    """Send the page's form with some changes, of which None unticks a box."""
    values = shown(browser.get(url)) | (changes or {}) | button
    return browser.post(url, {n: v for n, v in values.items() if v is not None}, follow=True)


def send(client, content=FOUNTAINS, **options):
    return client.send("POST", "/table-uploads?name=fountains.csv", data=content, **options)


def values_of(target, field):
    return [row[0] for row in database.execute_sql(f'SELECT "{field}" FROM "{target}" ORDER BY id')]


def test_a_dropped_file_becomes_a_table_with_one_button(web, admin):
    ada = web(admin)
    assert 'action="/new-table/"' in ada.get("/").text
    assert "/imports/new/product" not in ada.get("/").text
    page = text_of(press(ada, drop(ada), create=""))
    assert "The table is made, with 28 records" in page
    assert "Well 28" in page
    table = tables.get("drinking_fountains")
    assert (table.label, values_of(table.name, "code")[:2]) == ("Drinking fountains", ["01", "02"])
    assert table.setup.location == {"latitude": "latitude", "longitude": "longitude"}
    assert not UploadPart.select().exists()
    assert LogEntry.select().where(LogEntry.operation == Upload.get().operation).count() == 1
    assert "Bring your data Done" in ada.text("/")


def test_corrections_count_without_another_preview(web, admin):
    ada = web(admin)
    changes = {
        "label": "Wells",
        "label-name": "Called",
        "type-name": "long_text",
        "keep-remark": None,
        "title-0": "code",
        "title-1": "name",
        "latitude": "",
        "longitude": "",
        "key": "",
    }
    press(ada, drop(ada), changes, create="")
    table = tables.get("wells")
    assert (table.columns["name"].label, table.columns["name"].type) == ("Called", "long_text")
    assert "remark" not in table.all_columns
    setup = table.setup
    assert (setup.title_fields, setup.location, setup.import_key) == (["code", "name"], None, None)


def test_a_near_miss_shows_its_cells_and_is_accepted_with_one_click(web, admin):
    ada = web(admin)
    url = drop(ada)
    assert "Line 8: soon" in ada.text(url)
    page = press(ada, url, {"label-name": "Called"}, accept="checked:date")
    assert "Make the table without 1 invalid row" in text_of(page)
    press(ada, url, create="")
    columns = tables.get("drinking_fountains").columns
    assert (columns["checked"].type, columns["name"].label) == ("date", "Called")
    assert len(values_of("drinking_fountains", "code")) == 27


def test_an_open_order_of_dates_is_settled_with_one_click(web, admin):
    ada = web(admin)
    url = drop(ada, "Name,Since\nLion,03/04/2020\nSwan,05/06/2021\n")
    answers = re.findall(r'name="answer" value="([^"]+)">(Day|Month) first', ada.get(url).text)
    assert [order for _value, order in answers] == ["Day", "Month"]
    press(ada, url, answer=answers[1][0])
    press(ada, url, create="")
    assert str(values_of("drinking_fountains", "since")[0]) == "2020-03-04"


def test_no_row_is_skipped_that_was_not_shown_as_invalid(web, admin):
    ada = web(admin)
    url = drop(ada, FOUNTAINS.replace("47.3031", "north").replace("47.3041", "south"))
    page = press(ada, url, {"type-checked": "date"}, create="")
    assert "Make the table without 1 invalid row" in text_of(page)
    # As many rows as before, but others.
    url = drop(ada, FOUNTAINS.replace("47.3031", "north"))
    press(ada, url, accept="checked:date")
    page = press(ada, url, {"type-checked": "text", "type-latitude": "decimal"}, create="")
    assert "Other rows are invalid now" in text_of(page)
    assert tables.find_any("drinking_fountains") is None


@pytest.mark.parametrize(
    ("mistake", "cause"),
    [
        ({"label": "products"}, "A table is called “products” already"),
        ({"label": " "}, "This is required"),
        ({"latitude": ""}, "needs both a latitude and a longitude"),
        ({"latitude": "name"}, "Name"),
        ({"type-name": "integer"}, "28 cells do not fit"),
    ],
)
def test_a_refusal_keeps_what_was_typed(mistake, cause, web, admin):
    ada = web(admin)
    typed = {"label": "Wells", "label-code": "Number <b>", "title-0": "code"} | mistake
    page = press(ada, drop(ada), typed | {"keep-remark": None}, create="")
    assert cause in text_of(page)
    assert typed.items() <= shown(page).items()
    assert "keep-remark" not in shown(page)
    assert tables.find_any("wells") is None


def test_corrections_stay_with_their_columns_when_the_headings_change(web, admin):
    ada = web(admin)
    url = drop(ada, "Lion,12\nSwan,13\n")
    page = press(ada, url, {"label-lion": "Name", "no_header": "y"}, create="")
    assert "here is a new preview" in text_of(page)
    assert shown(page)["label-column_1"] == "Name"
    press(ada, url, create="")
    assert values_of("drinking_fountains", "column_1") == ["Lion", "Swan"]


def test_each_sheet_keeps_its_corrections(web, admin):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active.title = "Wells"
    book.create_sheet("People")
    for sheet, heading in zip(book, ("Well", "Person"), strict=True):
        for row in ([heading, "Size"], ["One", 1], ["Two", 2]):
            sheet.append(row)
    book.save(file)
    ada = web(admin)
    url = drop(ada, file.getvalue(), "club.xlsx")
    assert '<option selected value="">Wells<' in ada.get(url).text
    page = press(ada, url, {"label-well": "Fountain", "sheet": "People"})
    assert shown(page)["label-person"] == "Person"
    page = press(ada, url, {"label-person": "Member", "sheet": "Wells"})
    assert shown(page)["label-well"] == "Fountain"
    press(ada, url, {"sheet": "People"})
    press(ada, url, create="")
    assert [c.label for c in tables.get("club").columns.values()] == ["Member", "Size"]


@pytest.mark.parametrize("url", ["/new-table/", "/imports/new/product"])
def test_each_encoding_is_offered_with_the_words_of_the_file(url, web, admin):
    ada = web(admin)
    url = drop(ada, "name,sku\n緑茶,A\n".encode("shift_jis"), url=url)
    options = dict(re.findall(r'<option [^>]*?value="([^"]+)">([^<]*)', ada.get(url).text))
    assert "緑茶" in options["cp932"]
    assert "緑茶" not in options["cp1251"]
    assert "緑茶" in text_of(press(ada, url, reading="cp932"))
    assert Upload.get().problem is None


def test_an_unclear_encoding_is_asked_for_with_a_button_for_each_reading(web, admin):
    ada = web(admin)
    url = drop(ada, "code,name\nA,Kővár\n".encode("cp1250"))
    assert "Which of these reads right?" in ada.text(url)
    buttons = re.findall(r'name="reading" value="([^"]+)"><bdi[^>]*>([^<]*)', ada.get(url).text)
    press(ada, url, reading=next(codec for codec, sample in buttons if "Kővár" in sample))
    press(ada, url, create="")
    assert values_of("drinking_fountains", "name") == ["Kővár"]


def test_what_is_no_table_is_refused_with_its_cause(web, admin):
    ada = web(admin)
    answer = ada.post("/new-table/", file=(io.BytesIO(), "a.csv"))
    assert (answer.status_code, "The file is empty" in text_of(answer)) == (422, True)
    assert "Choose a file." in text_of(ada.post("/new-table/"))
    url = drop(ada, b"\x89PNG\r\n\x1a\n" + bytes(range(256)) * 4, "photo.png")
    assert Upload.get().problem in ada.text(url)
    assert "Look at the proposal" in text_of(press(ada, url, label="Photo", create=""))
    ada.post(f"{url}/discard")
    assert (Upload.select().count(), UploadPart.select().count()) == (0, 0)


def test_an_empty_table_needs_only_a_name(web, admin):
    ada = web(admin)
    assert "/fields" in ada.post("/new-table/empty", label="Bänke im Park").location
    assert tables.get("banke_im_park").label == "Bänke im Park"
    again = ada.post("/new-table/empty", label="Bänke im Park")
    assert (again.status_code, shown(again)["label"]) == (422, "Bänke im Park")
    assert shown(ada.get(drop(ada, name="Bänke im Park.csv")))["label"] == "Bänke im Park 2"


def test_the_api_proposes_takes_corrections_and_creates(api, admin):
    client = api(admin)
    made = send(client).json
    url, fields = f"/table-uploads/{made['id']}", made["proposal"]["fields"]
    assert (made["label"], fields[2]["type"]) == ("Fountains", "decimal")
    assert client.patch(url, corrections={"left_out": ["nothing"]}).status_code == 422
    assert client.patch(url, options={"key": "nothing"}).status_code == 422
    client.patch(url, corrections={"types": {"checked": fields[4]["offers"][0]["type"]}})
    corrected = client.patch(url, name="wells", corrections={"labels": {"code": "No."}}).json
    assert corrected["proposal"]["invalid"] == 1
    assert client.post(f"{url}/create", name="product").status_code == 422
    refused = client.post(f"{url}/create").json
    assert (refused["status"], "1 row is invalid" in refused["problem"]) == ("checked", True)

    done = client.post(f"{url}/create", skip_invalid=True).json
    assert (done["status"], done["target"], done["problem"]) == ("done", "wells", None)
    assert tables.get("wells").columns["code"].label == "No."
    assert client.post(f"{url}/create").status_code == 409
    assert [upload["id"] for upload in client.items("/table-uploads")] == [made["id"]]
    assert client.items("/imports") == []
    assert client.get(f"/imports/{made['id']}").status_code == 404
    assert api(make_user("otto", "admin")).get(url).status_code == 404


def test_a_large_file_is_read_and_stored_in_the_background(api, admin, monkeypatch):
    monkeypatch.setattr(upload_work, "LARGEST_AT_ONCE", 100)
    client, before = api(admin), set(threading.enumerate())

    def finished(answer, status):
        assert answer.json["status"] == status
        for thread in set(threading.enumerate()) - before:
            thread.join()
        return client.get(f"/table-uploads/{answer.json['id']}").json

    checked = finished(send(client, headers={"Idempotency-Key": "a"}), "checking")
    done = finished(client.post(f"/table-uploads/{checked['id']}/create"), "storing")
    assert (done["status"], len(values_of("fountains", "name"))) == ("done", 28)


def test_a_failure_after_the_rows_are_stored_leaves_no_table(api, admin, monkeypatch):
    client, store = api(admin), new_table.store
    url = f"/table-uploads/{send(client).json['id']}"

    def store_and_give_up(*arguments, **options):
        store(*arguments, **options)
        Upload.update(turn=Upload.turn + 1).execute()

    with monkeypatch.context() as patched:
        patched.setattr(new_table, "store", store_and_give_up)
        assert "interrupted" in client.post(f"{url}/create").json["problem"]
    assert "fountains" not in database.get_tables()
    assert client.post(f"{url}/create").json["target"] == "fountains"


def test_an_interrupted_upload_keeps_its_corrections_and_can_go_on(web, admin, clock):
    ada = web(admin)
    url = drop(ada)
    press(ada, url, {"label-name": "Called"})
    Upload.update(stage=UploadStage.STORING, percent=40).execute()
    assert ada.get(f"{url}/progress").json == {"running": True, "percent": 40}
    assert "The table is being made" in ada.text(url)
    clock.shift(timedelta(minutes=11))
    worker.work_once()
    assert "was interrupted. Nothing was stored" in ada.text(url)
    press(ada, url, create="")
    assert tables.get("drinking_fountains").columns["name"].label == "Called"


def test_the_upload_is_in_its_owners_data_and_goes_with_them(api, admin):
    send(api(admin))
    assert [row["file"] for row in privacy.collect(admin)["uploads"]] == ["fountains.csv"]
    privacy.erase(admin, actor=admin)
    assert (Upload.select().count(), UploadPart.select().count()) == (0, 0)


def test_a_file_for_another_table_is_warned_of_and_becomes_its_own(web, admin, moderator):
    mona, ada = web(moderator), web(admin)
    page = mona.text(drop(mona, url="/imports/new/product"))
    assert "Is Products the right table for this file?" in page
    assert "Make a new table of this file" not in page
    url = drop(ada, url="/imports/new/product")
    assert "Make a new table of this file" in ada.text(url)
    assert "as fields" not in ada.text(url)
    url = ada.post(url.replace("/imports/", "/new-table/from-import/")).location
    press(ada, url, create="")
    assert len(values_of("drinking_fountains", "latitude")) == 28


@pytest.mark.parametrize("first", ["Code\n01\n02\n", "Other\nA\nB\n"])
def test_columns_that_would_be_left_out_are_added_as_fields(first, web, admin):
    ada = web(admin)
    press(ada, drop(ada, first), create="")
    url = drop(ada, url="/imports/new/drinking_fountains")
    assert "the right table for this file?" in ada.text(url)
    assert "right table" not in text_of(press(ada, url, add_fields=""))
    assert tables.get("drinking_fountains").columns["latitude"].type == "decimal"
    press(ada, url, apply="")
    assert values_of("drinking_fountains", "remark")[-1] == "Text 28"


def test_the_api_adds_fields_only_to_a_made_table(api, admin):
    client = api(admin)
    client.post("/table-uploads/{id}/create".format(**send(client, "Code\n01\n02\n").json))
    own, built_in = (
        client.send("POST", f"/targets/{target}/imports", data=FOUNTAINS).json["id"]
        for target in ("fountains", "product")
    )
    assert client.post(f"/imports/{own}/add-fields").json["report"]["unused_columns"] == []
    assert client.post(f"/imports/{own}/add-fields").status_code == 409
    assert client.post(f"/imports/{built_in}/add-fields").status_code == 409
    assert client.post(f"/imports/{built_in}/new-table").json["proposal"]["count"] == 28
