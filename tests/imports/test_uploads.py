"""Importing by page and API, and exporting lists."""

import csv
import io
import threading
from datetime import timedelta

from portal.access import rights
from portal.accounts import throttle
from portal.app import worker
from portal.imports import upload_work
from portal.models import Level, Product, Submission
from portal.models.uploads import Upload, UploadPart, UploadStage
from portal.moderation import bulk_revert
from tests.support.clients import text_of
from tests.support.factories import OPERATOR, close_to_users, give, make_product, propose

FILE = "Nr;Titel;Preis\nOAT-1;Oats;2,90\nRYE;Rye;1,10\nBAD;Bad;-1\n"
MAPPING = {"column-0": "sku", "column-1": "name", "column-2": "price"}


def upload(browser, content, target="product"):
    answer = browser.post(f"/imports/new/{target}", file=(io.BytesIO(content.encode()), "a.csv"))
    assert answer.status_code == 302, text_of(answer)
    return answer.location


def send(client, content, **options):
    return client.send("POST", "/targets/product/imports?name=a.csv", data=content, **options)


def test_a_file_is_uploaded_mapped_previewed_and_applied(web, moderator, product):
    mona = web(moderator)
    url = upload(mona, FILE)
    assert "No column matches a field; say which goes where." in mona.text(url)
    mona.post(url, MAPPING, apply="")  # what was not previewed is not imported
    preview = mona.text(url)
    for part in ("1 New 1 Changed 0 Unchanged 1 Invalid", "2.40 → 2.90", "4 Preis -1 Enter 0 or"):
        assert part in preview
    assert "nothing was stored" in text_of(mona.post(url, MAPPING, apply="", follow=True))
    assert Product.select().count() == 1

    mona.post(url, MAPPING, apply="", skip="1")
    assert "Imported 1 New 1 Changed 0 Unchanged 1 Skipped" in mona.text(url)
    assert sorted(str(each.price) for each in Product.select()) == ["1.10", "2.90"]
    assert "already" in text_of(mona.post(url, MAPPING, apply="", skip="1", follow=True))
    assert not UploadPart.select().exists()


def test_the_api_previews_takes_options_and_applies_as_an_editor(api, editor):
    client = api(editor)
    made = send(client, 'name,price\nRye,"1,234"\n').json
    assert "--decimal" in made["problem"]
    assert client.post(f"/imports/{made['id']}/apply").status_code == 409
    report = client.patch(f"/imports/{made['id']}", decimal="point").json["report"]
    assert (report["held"], report["differences"][0]["new"]["price"]) == (1, "1234.00")
    done = client.post(f"/imports/{made['id']}/apply").json
    assert (done["status"], done["operation"]) == ("done", Submission.get().operation)
    assert not Product.select().exists()


def test_a_preview_that_no_longer_holds_is_shown_anew_instead_of_applied(api, moderator):
    client = api(moderator)
    made = send(client, "sku,name\nRYE,Rye\n").json
    rye = make_product("Best rye", sku="RYE")
    again = client.post(f"/imports/{made['id']}/apply").json
    assert (again["status"], again["report"]["changed"]) == ("checked", 1)
    assert Product.get_by_id(rye.id).name == "Best rye"


def test_an_upload_is_closed_to_others_and_to_whoever_lost_the_right(api, admin, member):
    right = give(member, Level.EDITOR)
    client = api(member)
    url = "/imports/{id}".format(**send(client, "name\nRye\n").json)
    assert api(admin).get(url).status_code == 404
    rights.revoke(right.id, actor=OPERATOR)
    assert (client.post(f"{url}/apply").status_code, send(client, "name\nA").status_code) == (
        403,
        403,
    )


def test_a_large_file_passes_the_body_limit_and_is_worked_on_in_the_background(api, moderator):
    client, before = api(moderator), set(threading.enumerate())

    def finished(answer, status):
        assert answer.json["status"] == status
        for thread in set(threading.enumerate()) - before:
            thread.join()
        return client.get(f"/imports/{answer.json['id']}").json

    content = "name,description\n" + "".join(f"{n},{'x' * 90_000}\n" for n in range(50))
    checked = finished(send(client, content, headers={"Idempotency-Key": "a"}), "checking")
    assert (checked["report"]["new"], UploadPart.select().count()) == (50, 5)
    done = finished(client.post(f"/imports/{checked['id']}/apply"), "storing")
    assert (done["status"], Product.select().count()) == ("done", 50)


def test_the_worker_releases_an_interrupted_upload_and_removes_old_ones(web, moderator, clock):
    mona = web(moderator)
    for _each in range(upload_work.MOST_OPEN + 2):
        url = upload(mona, "name\nRye\n")
    assert Upload.select().count() == upload_work.MOST_OPEN
    Upload.update(stage=UploadStage.STORING, percent=40).execute()
    assert mona.get(f"{url}/progress").json == {"running": True, "percent": 40}
    assert "Being imported" in mona.text(url)
    clock.shift(timedelta(minutes=11))
    worker.work_once()
    assert "was interrupted. Nothing was stored" in mona.text(url)
    clock.shift(timedelta(days=8))
    worker.work_once()
    assert (Upload.select().count(), UploadPart.select().count()) == (0, 0)


def test_a_list_is_exported_as_filtered_and_as_far_as_it_may_be_seen(web, member, product):
    for name in ("Oat milk", "Secret oats"):
        other = make_product(name)
        if "Secret" not in name:
            give(member, Level.VIEWER, record=other)
    give(member, Level.VIEWER, record=product)
    close_to_users()
    pia = web(member)
    assert [r["name"] for r in pia.get("/product/?export=json").json] == ["Oats", "Oat milk"]
    assert [r["name"] for r in pia.get("/product/?export=json&q=milk").json] == ["Oat milk"]
    assert "Secret" not in pia.get("/log/?export=csv").text
    assert pia.get("/product/?export=pdf").status_code == 422


def test_every_list_in_the_sidebar_exports(app, web, admin, editor, product, monkeypatch):
    monkeypatch.setattr(throttle, "MOST_EXPORTS", 100)
    propose(product, editor, name="=1+1")
    ada = web(admin)
    lists = [r.rule for r in app.url_map.iter_rules() if r.endpoint.endswith(".index_view")]
    exported = {url: ada.get(f"{url}?export=csv") for url in lists if "<" not in url}
    assert {url: a.status_code for url, a in exported.items() if a.mimetype != "text/csv"} == {}
    users = list(csv.DictReader(io.StringIO(exported["/users/"].text)))
    assert [(each["username"], each["role"]) for each in users] == [
        ("ada", "Administrator"),
        ("edda", "User"),
    ]
    assert ada.get("/log/?export=xlsx").data.startswith(b"PK")


def test_the_page_offers_no_import_to_a_viewer(web, member, product):
    pia = web(member)
    assert "Import" not in pia.text("/product/")
    assert pia.get("/imports/new/product").location == "/"


def test_the_import_pages_mark_their_table_in_the_sidebar(web, moderator):
    mona = web(moderator)
    preview = mona.post("/imports/new/product", file=(io.BytesIO(b"name\nRye\n"), "a.csv")).location
    for url in ("/imports/new/product", preview):
        assert 'href="/product/" aria-current="page"' in mona.get(url).text


def test_the_page_has_controls_for_what_a_file_leaves_open(web, moderator):
    mona = web(moderator)
    url = upload(mona, "name,stock\nRye,3\nOats,4\nSpelt,6\nTotal,13\n")
    assert "3 New" in mona.text(url)
    assert "Read totals and footnotes as records" in mona.text(url)
    assert "Time zone" not in mona.text(url)
    mona.post(url, keep_totals="y")
    assert "4 New" in mona.text(url)

    url = upload(mona, "Rye,3\nOats,4\n")
    assert "This needs your answer: The file has no headings" in mona.text(url)
    assert "--" not in mona.text(url)
    mona.post(url, no_header="y")
    mona.post(url, {"column-0": "name", "column-1": "stock"}, no_header="y")
    assert "2 New" in mona.text(url)


def test_an_import_that_was_reverted_says_so(web, admin, moderator):
    mona = web(moderator)
    url = upload(mona, "name\nRye\nOats\n")
    mona.post(url, apply="")
    first = Submission.select().order_by(Submission.id).first()
    for up_to, says in ((first.id, "Partly reverted 1 row of"), (None, "Reverted 2 rows of")):
        assert "Revert this import" in mona.text(url)
        scope = bulk_revert.Scope(operation=first.operation, up_to=up_to)
        bulk_revert.run(scope, actor=admin, message="The wrong file")
        assert says in mona.text(url)
    assert "Revert this import" not in mona.text(url)
    assert "a.csv Reverted" in mona.text("/imports/new/product")
