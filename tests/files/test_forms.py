"""Uploading in a record's form, and how pages show pictures and files."""

import pytest
from bs4 import BeautifulSoup

from portal import settings
from portal.models import Submission
from portal.models.files import StoredFile
from portal.moderation import decisions, record_changes
from tests.support.clients import text_of
from tests.support.factories import OPERATOR, reload
from tests.support.forms import Form
from tests.support.pictures import png
from tests.support.probes import recorded_queries
from tests.support.shop import sql


def thumbnails(page):
    images = BeautifulSoup(page.text, "html.parser").select("a > img.picture")
    return [image["src"].removeprefix("/files/").removesuffix("/thumbnail") for image in images]


def edit_form(browser, wells):
    return Form.at(browser, f"{wells.pages}/edit/?id=1", wells.photo)


def status_of(form, files):
    answer = form.send(follow=False, **files)
    answer.request.input_stream.close()  # the client's own copy of a large body
    return answer.status_code


def latest():
    return Submission.select().order_by(Submission.id.desc()).get()


def test_a_picture_is_replaced_and_shown_before_and_after(each, web, admin):
    old = each.picture("blue", OPERATOR, name="well.png")
    each.change(OPERATOR, photo=old)
    form = edit_form(web(each.editor), each)
    assert 'enctype="multipart/form-data"' in form.page.text
    assert "up to 20 MB" in text_of(form.page)
    page = form.send(**{f"{each.photo}.file": ("well.png", png())})
    new = latest().new[each.photo]
    assert (list(latest().new), each.stored("photo")) == ([each.photo], old)
    assert thumbnails(page)[:2] == [old, new]

    browser = web(admin)
    assert thumbnails(browser.get("/queue/")) == [old, new]
    entry = decisions.confirm(latest().id, actor=each.moderator).entry_id
    history = f"/timeline?target={each.target}&key=1"
    for url in (f"{each.pages}/details/?id=1", history, "/log/", f"/log/details/?id={entry}"):
        assert {old, new} <= set(thumbnails(browser.get(url))), url
    assert browser.get(f"/files/{new}").mimetype == "image/webp"


def test_an_upload_survives_an_error_in_another_field(wells, web):
    browser = web(wells.editor)
    form = Form.at(browser, "/data/wells/new/", "photo")
    files = {"photo.file": ("a.png", png()), "leaflet.file": ("<b>.txt", b"Hello")}
    page = form.send(**files)
    assert (page.status_code, len(thumbnails(page))) == (422, 1)
    assert "&lt;b&gt;.txt" in page.text

    Form(browser, page, "photo").fill(name="Park").send()
    assert latest().new == {"name": "Park"} | {
        "photo" if file.is_picture else "leaflet": file.token for file in StoredFile.select()
    }


def test_a_refused_picture_is_named_at_its_field_and_the_other_file_stays(wells, web):
    browser = web(wells.editor)
    form = edit_form(browser, wells).fill(name="Old market")
    page = form.send(**{"photo.file": ("a.svg", b"<svg>"), "leaflet.file": ("a.txt", b"Hello")})
    error = BeautifulSoup(page.text, "html.parser").select_one("#photo-error")
    assert (page.status_code, "SVG is not accepted" in error.text) == (422, True)
    Form(browser, page, "photo").send()
    assert latest().new == {"name": "Old market", "leaflet": StoredFile.get().token}


@pytest.mark.parametrize(("name", "submissions"), [("Park", 1), ("", 0)])
def test_a_double_click_uploads_and_saves_once(wells, web, name, submissions):
    form = Form.at(web(wells.moderator), "/data/wells/new/", "photo").fill(name=name)
    pages = [form.send(**{"photo.file": ("a.png", png())}) for _click in range(2)]
    assert (StoredFile.select().count(), Submission.select().count()) == (1, submissions)
    assert StoredFile.get().token in thumbnails(pages[1])


def test_a_file_is_removed_and_a_revision_replaces_a_picture(wells, web):
    wells.change(OPERATOR, leaflet=wells.file(actor=OPERATOR))
    browser = web(wells.editor)
    form = edit_form(browser, wells).fill(**{"leaflet.remove": "on"})
    form.send(**{"photo.file": ("a.png", png())})
    submission = latest()
    first = submission.new["photo"]
    assert submission.new == {"photo": first, "leaflet": None}

    form = Form.at(browser, f"/submissions/{submission.id}/revise", "photo")
    assert thumbnails(form.page) == [first]
    assert status_of(form, {"photo.file": ("b.png", png("blue") + bytes(3 << 20))}) == 302
    second = StoredFile.get(name="b.webp").token
    assert reload(submission).new == {"photo": second, "leaflet": None}


def test_a_form_does_not_name_a_file_of_somebody_else(wells, web):
    secret = wells.file(name="dismissal.txt", actor=wells.moderator)
    page = edit_form(web(wells.editor), wells).fill(leaflet=secret).send()
    assert (page.status_code, "dismissal" in page.text) == (422, False)


def test_only_a_form_with_such_a_field_takes_a_large_request(wells, web, admin):
    browser, large = web(admin), {"leaflet.file": ("a.bin", bytes(3 << 20))}
    assert status_of(edit_form(browser, wells), large) == 302
    assert StoredFile.get().size == 3 << 20
    assert status_of(Form.at(browser, "/product/new/", "name"), large) == 413
    claimed = {"CONTENT_LENGTH": str(63 << 20)}
    assert browser.client.post("/data/wells/new/", environ_overrides=claimed).status_code == 413


def test_a_link_loads_only_from_an_allowed_server(wells, web):
    browser, link = web(wells.moderator), "https://images.example.org/a.jpg?x=1&y=2"
    page = edit_form(browser, wells).fill(**{"photo.link": link}).send()
    assert (wells.stored("photo"), thumbnails(page)) == (link, [])
    assert BeautifulSoup(page.text, "html.parser").find("a", href=link)
    settings.change({"picture_hosts": "images.example.org"}, actor=OPERATOR)
    page = browser.get("/data/wells/")
    assert thumbnails(page) == [link]
    assert "images.example.org" in page.headers["Content-Security-Policy"]


def test_an_old_file_name_stays_and_shows_as_text(adopted, web):
    sql("UPDATE t SET photo = '<i>well.jpg', leaflet = 'javascript:alert(1)'")
    page = edit_form(web(adopted.moderator), adopted).fill(name="Old market").send()
    assert (adopted.stored("name"), adopted.stored("photo")) == ("Old market", "<i>well.jpg")
    assert "&lt;i&gt;well.jpg" in page.text
    assert 'href="javascript' not in page.text


def test_a_list_loads_its_files_with_one_query(wells, web):
    for colour in ("red", "green", "blue"):
        values = {"name": colour, "photo": wells.picture(colour, OPERATOR)}
        record_changes.create("wells", values, actor=OPERATOR)
    browser = web(wells.viewer)
    with recorded_queries() as queries:
        assert len(thumbnails(browser.get("/data/wells/"))) == 3
    assert sum("steward_file" in query for query in queries) == 1


def test_a_refused_link_comes_back_in_its_box_and_can_be_taken_back(wells, web):
    wells.change(OPERATOR, photo=(token := wells.picture(actor=OPERATOR)))
    browser = web(wells.moderator)
    page = edit_form(browser, wells).fill(name="Park", **{"photo.link": "ftp://a.org/b"}).send()
    form = Form(browser, page, "photo")
    assert (page.status_code, form.values["photo.link"]) == (422, "ftp://a.org/b")
    form.fill(**{"photo.link": ""}).send()
    assert (wells.stored("name"), wells.stored("photo")) == ("Park", token)
