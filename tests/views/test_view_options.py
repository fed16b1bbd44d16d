"""Flask-Admin's options on Steward's views: on the page, and for a request sent anyway."""

import io

import pytest
from bs4 import BeautifulSoup
from flask_admin.actions import action
from flask_admin.contrib.peewee.filters import FilterEqual
from markupsafe import Markup

from portal.access import definitions
from portal.models import Category, Level, Product, Role, Submission
from portal.moderation import record_changes
from portal.records import adoption
from portal.views.admin.record_view import RecordView
from portal.views.factory import create_app
from portal.views.pages.accounts.users import UserView
from portal.views.pages.records.catalogue import CategoryView, ProductView
from portal.views.pages.settings.administration import RoleView
from tests.support.clients import Api, Web, text_of
from tests.support.factories import close_to_users, give, make_product, make_user
from tests.support.forms import Form

RECORDS = "/targets/product/records"


@pytest.fixture
def declare(monkeypatch, portal):
    """`declare(user, **options)` serves a view with these options, and gives the user's clients."""

    def declare(user, view=ProductView, **options):
        type("Checked", (view,), dict(options))
        for name, value in options.items():
            monkeypatch.setattr(view, name, value, raising=False)
        app = create_app(portal)
        app.testing = True
        return Web(app, user), Api(app, user)

    return declare


@pytest.fixture
def goods(product):
    rye = make_product("Rye", sku="A-2", price="1.10", stock=10)
    return product, rye, make_product("Barley", sku="Z-3", price="3.00", stock=5)


def select(browser, url, selector):
    answer = browser.get(url)
    assert answer.status_code == 200, text_of(answer)
    return BeautifulSoup(answer.text, "html.parser").select(selector)


def texts(browser, url, selector="tbody a.title"):
    return [tag.get_text(strip=True) for tag in select(browser, url, selector)]


def controls(browser, url, form="form.card"):
    found = select(browser, url, f"{form} :is(input, select, textarea):not([type=hidden])")
    return [tag["name"] for tag in found]


def imported(browser, text, **choices):
    file = (io.BytesIO(text.encode()), "goods.csv")
    url = browser.post("/imports/new/product", file=file).location
    if choices:
        Form.at(browser, url, "key").fill(**choices).send()
    Form.at(browser, url, "key").fill(apply="1").send()
    return url.rpartition("/")[2]


def stored(product):
    return Product.get_by_id(product.id)


def test_can_create(declare, admin, product):
    browser, api = declare(admin, can_create=False)
    assert not select(browser, "/product/", "a[href*='/product/new']")
    assert browser.post("/product/new/", name="Rye").location == "/"
    assert api.post(RECORDS, values={"name": "Rye"}).status_code == 403
    upload = imported(browser, "sku,name\nR-1,Rye\n")
    assert api.post(f"/imports/{upload}/apply", skip_invalid=False).status_code == 403
    imported(browser, "sku,name\nOAT-1,Rolled oats\n")
    assert [row.name for row in Product.select()] == ["Rolled oats"]


def test_an_import_creates_no_related_record_against_can_create(declare, admin):
    browser, api = declare(admin, CategoryView, can_create=False)
    upload = imported(browser, "sku,name,category\nR-1,Rye,Grain\n", create_missing="y")
    assert api.post(f"/imports/{upload}/apply", skip_invalid=False).status_code == 403
    assert not Category.select().exists()


def test_can_edit(declare, admin, product):
    browser, api = declare(admin, can_edit=False)
    assert not select(browser, f"/product/details/?id={product.id}", "a[href*='/product/edit/']")
    assert browser.post(f"/product/edit/?id={product.id}", name="Rye").location == "/"
    assert api.patch(f"{RECORDS}/{product.id}", values={"name": "Rye"}).status_code == 403
    imported(browser, "sku,name\nOAT-1,Rye\n")
    imported(browser, "sku,name\nS-1,Spelt\n")
    assert sorted(row.name for row in Product.select()) == ["Oats", "Spelt"]


def test_can_delete(declare, admin, product):
    browser, api = declare(admin, can_delete=False)
    assert not select(browser, f"/product/details/?id={product.id}", "a[href*='/delete/']")
    assert browser.post(f"/product/delete/?id={product.id}").location == "/"
    assert browser.post("/product/action/", action="delete", rowid=product.id).status_code == 404
    assert api.delete(f"{RECORDS}/{product.id}", comment="Gone").status_code == 403
    assert stored(product)


def test_can_export(declare, admin, product):
    browser, api = declare(admin, can_export=False)
    assert not select(browser, "/product/", "a[href*='export=']")
    assert browser.get("/product/?export=csv").location == "/"
    assert api.get("/targets/product/export").status_code == 403


@pytest.mark.parametrize("options", [{"can_edit": False}, {"form_columns": ("name",)}])
def test_a_revision_gets_round_no_option(declare, editor, product, options):
    waiting = record_changes.update("product", str(product.id), {"name": "Rye"}, actor=editor)
    browser, api = declare(editor, **options)
    answer = browser.post(f"/submissions/{waiting.id}/revise", name="Spelt", stock="99")
    assert answer.status_code == 302
    assert api.patch(f"/submissions/{waiting.id}", values={"stock": 99}).status_code in (403, 422)
    name = "Rye" if "can_edit" in options else "Spelt"
    assert Submission.get_by_id(waiting.id).new == {"name": name}


@pytest.mark.parametrize(
    ("options", "shown"),
    [
        ({"form_columns": ("name", Product.sku)}, "name sku"),
        (
            {"form_excluded_columns": ("stock", "active")},
            "sku name description price barcode category",
        ),
    ],
)
def test_form_columns(declare, admin, product, options, shown):
    browser, api = declare(admin, **options)
    edit = f"/product/edit/?id={product.id}"
    for url in ("/product/new/", edit):
        assert controls(browser, url) == [*shown.split(), "comment"]
    Form.at(browser, edit, "name").fill(name="Rye", stock="99").send()
    browser.post(edit, name="Spelt", stock="99")
    browser.post(edit, stock="99", as_shown='{"stock": ["stock", null]}')
    browser.post("/product/new/", name="Barley", stock="99")
    refused = api.patch(f"{RECORDS}/{product.id}", values={"stock": 99})
    assert refused.status_code == 422
    assert api.post(RECORDS, values={"name": "Millet", "stock": 99}).status_code == 422
    imported(browser, "sku,stock\nOAT-1,99\n")
    imported(browser, "sku,name,stock\nM-1,Millet,99\n")
    found = [(row.name, row.stock, row.active) for row in Product.select().order_by(Product.id)]
    assert found == [("Spelt", 10, True), ("Barley", None, True)]


def test_page_size(declare, admin, goods):
    browser, _api = declare(admin, page_size=2)
    assert texts(browser, "/product/?page_size=50") == ["Barley", "Oats"]
    following = select(browser, "/product/", "a[href*='cursor=']")[0]["href"]
    assert texts(browser, following) == ["Rye"]


def test_columns_and_labels(declare, admin, product):
    browser, _api = declare(
        admin,
        column_list=("stock", "id", Product.name, "price"),
        column_exclude_list=("price",),
        column_details_list=("stock",),
        column_labels={"stock": "<Left>", "id": "No."},
        column_descriptions={"stock": "In the shop"},
    )
    assert texts(browser, "/product/", "th") == ["<Left>", "No.", "Name"]
    assert texts(browser, "/product/", "td") == ["10", str(product.id), "Oats"]
    assert texts(browser, f"/product/details/?id={product.id}", ".facts dt") == ["<Left>"]
    assert "<Left>" in browser.text("/product/new/")
    assert "In the shop" in browser.text("/product/new/")


def test_column_formatters(declare, admin, product):
    formatters = {
        "name": lambda view, context, model, name: f"<i>{view.slug} {model.name} {name}</i>",
        "worth": lambda view, context, model, name: Markup("<u>{}</u>").format(model.stock * 2),
    }
    columns = ("name", "worth")
    browser, _api = declare(
        admin, column_list=columns, column_details_list=columns, column_formatters=formatters
    )
    for url, cells in (("/product/", "td"), (f"/product/details/?id={product.id}", ".facts dd")):
        assert texts(browser, url, cells) == ["<i>product Oats name</i>", "20"]
        assert texts(browser, url, f"{cells} u") == ["20"]


def test_column_searchable_list(declare, admin, goods):
    browser, _api = declare(admin, column_searchable_list=("sku",))
    assert texts(browser, "/product/?q=z-3") == ["Barley"]
    assert texts(browser, "/product/?q=barley") == []
    browser, _api = declare(admin, column_searchable_list=())
    assert "q" not in controls(browser, "/product/", "form.filters")
    assert len(texts(browser, "/product/?q=barley")) == 3


def test_column_sortable_list(declare, admin, goods):
    browser, _api = declare(admin, column_sortable_list=("price", ("name", ("stock", "sku"))))
    assert texts(browser, "/product/", "th a") == ["Name", "Price"]
    assert texts(browser, "/product/?sort=price&desc=1") == ["Barley", "Oats", "Rye"]
    assert texts(browser, "/product/?sort=name") == ["Barley", "Rye", "Oats"]
    assert browser.get("/product/?sort=sku").status_code == 422


@pytest.mark.parametrize(
    ("sort", "names"),
    [
        ("price", "Rye Oats Barley"),
        (("sku", True), "Barley Oats Rye"),
        ([("stock", True), ("name", False)], "Oats Rye Barley"),
        ("stock", "Barley Oats Rye"),
    ],
)
def test_column_default_sort_holds_across_pages(declare, admin, goods, sort, names):
    browser, _api = declare(admin, column_default_sort=sort, page_size=2)
    following = select(browser, "/product/", "a[href*='cursor=']")[0]["href"]
    assert texts(browser, "/product/") + texts(browser, following) == names.split()


def test_column_filters(declare, admin, goods):
    browser, _api = declare(admin, column_filters=("name", Product.price, "stock", "category"))
    offered = controls(browser, "/product/", "form.filters")
    assert offered == ["q", "name", "price", "stock", "category"]
    assert texts(browser, "/product/?name=ARL") == ["Barley"]
    assert texts(browser, "/product/?price=1.10&stock=10") == ["Rye"]
    assert len(texts(browser, "/product/?active=no")) == 3
    for bad in ("stock=x", "stock=" + "9" * 30, "price=x", "name=%00", "category=x"):
        assert browser.get(f"/product/?{bad}").status_code == 422


def test_no_option_shows_a_hidden_column(declare, admin, goods):
    adoption.configure("product", {"hidden": ["sku"]}, actor=admin)
    both = ("name", "sku")
    browser, _api = declare(
        admin,
        **dict.fromkeys(("column_list", "column_details_list", "column_filters"), both),
        **dict.fromkeys(("column_searchable_list", "form_columns"), both),
        column_sortable_list=("sku", ("name", "sku")),
        column_formatters={"sku": lambda view, context, model, name: model.sku},
        column_default_sort="sku",
    )
    for url in ("/", f"/details/?id={goods[0].id}", f"/edit/?id={goods[0].id}", "/?export=csv"):
        page = browser.get(f"/product{url}").text
        assert "Oats" in page
        assert "OAT-1" not in page
    assert texts(browser, "/product/?sku=A-2") == ["Oats", "Rye", "Barley"]
    assert texts(browser, "/product/?q=A-2") == []
    for name in both:
        assert browser.get(f"/product/?sort={name}").status_code == 422


def test_no_option_widens_the_policy(declare, product):
    give(viewer := make_user("vera"), Level.VIEWER)
    browser, _api = declare(viewer, can_edit=True, can_delete=True)
    assert not select(browser, f"/product/details/?id={product.id}", "a[href*='/product/edit/']")
    assert browser.post(f"/product/edit/?id={product.id}", name="Rye").location == "/"
    assert stored(product).name == "Oats"


@pytest.fixture
def acted():
    return []


@pytest.fixture
def actions(acted):
    return {
        "note": action("note", "Note")(lambda view, ids: acted.append(ids)),
        "ask": action("ask", "Ask", "Really?")(lambda view, ids: acted.append(ids)),
        "secret": action("secret", "Secret")(lambda view, ids: acted.append(ids)),
        "action_disallowed_list": ["secret"],
    }


def test_an_action_runs_and_leads_back(declare, admin, goods, actions, acted):
    browser, _api = declare(admin, **actions)
    assert texts(browser, "/product/", "#bulk button") == ["Ask", "Note"]
    ids = [box["value"] for box in select(browser, "/product/?q=rye", "[name=rowid][form=bulk]")]
    form = Form.at(browser, "/product/?q=rye", "url").fill(action="note", rowid=ids[0])
    assert form.send(follow=False).location.endswith("/product/?q=rye")
    assert acted == [[str(goods[1].id)]]


def test_an_action_waits_for_its_confirmation(declare, admin, product, actions, acted):
    browser, _api = declare(admin, **actions)
    asked = browser.post("/product/action/", action="ask", rowid=product.id)
    assert "Really? Oats" in text_of(asked)
    assert acted == []
    Form(browser, asked, "rowid").fill(confirmed="1").send()
    assert acted == [[str(product.id)]]


def test_an_action_is_refused(declare, goods, actions, acted):
    seen, unseen = goods[0].id, goods[1].id
    close_to_users("product")
    give(viewer := make_user("vera"), Level.VIEWER, record=goods[0])
    browser, _api = declare(viewer, **actions)

    def status(**fields):
        return browser.post("/product/action/", {"action": "note"} | fields).status_code

    assert status(rowid=[seen, unseen]) == status(rowid=unseen, action="ask") == 404
    assert status(rowid="x") == status(rowid=seen, action="secret") == 404
    assert status(rowid=seen, csrf_token="") == 400
    for ids in ([], [seen, seen]):
        status(rowid=ids)
        assert browser.flashes() == [("danger", "Select 1 to 50 rows.")]
    assert acted == []
    assert status(rowid=seen) == 302
    assert acted == [[str(seen)]]


def test_a_list_without_actions_runs_none(app, web, admin):
    browser = web(admin)
    urls = [rule.rule for rule in app.url_map.iter_rules() if rule.endpoint.endswith("action_view")]
    urls.remove("/queue/action/")
    answers = {url: browser.post(url, action="delete", rowid="1").status_code for url in urls}
    assert answers["/users/action/"] == answers["/product/action/"] == 404
    assert set(answers.values()) <= {302, 404}


def test_options_on_a_system_table(declare, admin):
    role = definitions.roles.add({"key": "X", "name": "Buyer"}, actor=admin)
    browser, _api = declare(
        admin, RoleView, form_columns=("name",), can_create=False, page_size=2, can_export=False
    )
    assert len(texts(browser, "/roles/")) == 2
    edit = f"/roles/edit/?id={role.id}"
    assert controls(browser, edit) == ["name"]
    browser.post(edit, key="Y", name="Seller")
    assert (Role.get_by_id(role.id).key, Role.get_by_id(role.id).name) == ("X", "Seller")
    assert browser.post("/roles/new/", key="Z", name="Guest").location == "/"
    assert browser.get("/roles/?export=csv").location == "/"


def test_plain_filters_on_another_table(declare, admin, member):
    browser, _api = declare(admin, UserView, column_filters=("username", "created_at"))
    assert len(texts(browser, "/users/?username=PI&created_at_from=2001-01-01")) == 1
    assert texts(browser, "/users/?created_at_until=2001-01-01") == []


def test_a_view_needs_only_its_model_and_columns(declare, monkeypatch, admin):
    for name in ("icon", "create_title", "empty_text", "column_default_sort"):
        monkeypatch.delattr(ProductView, name)
    browser, _api = declare(admin, column_list=("name",))
    assert "This table has no records yet. New record" in browser.text("/product/")
    browser.post("/product/new/", name="Rye")
    assert texts(browser, "/product/", "td") == ["Rye"]


@pytest.mark.once
@pytest.mark.parametrize(
    ("name", "value", "advice"),
    [
        ("column_editable_list", ["name"], "Use form_columns"),
        ("can_set_page_size", True, "Use page_size"),
        ("column_export_list", ["name"], "Use can_export"),
        ("form_args", {}, "create_form"),
        ("inline_models", [Category], "a view of the other table"),
        ("on_model_change", lambda *arguments: None, "receiver"),
        ("page_size", 0, "1 or more"),
        ("column_list", ["category.name"], "field of Product"),
        ("column_searchable_list", [Category.name], "field of Product"),
        ("column_sortable_list", [("category", "category.name")], "field of Product"),
        ("column_default_sort", "nmae", "field of Product"),
        ("column_filters", [FilterEqual(Product.name, "Name")], "field of Product"),
        ("form_excluded_columns", ["stokc"], "field of Product"),
    ],
)
def test_what_would_be_ignored_raises_at_definition(name, value, advice):
    mixin = type("Mixin", (), {name: value})
    for bases, own in (((RecordView,), {name: value}), ((mixin, RecordView), {})):
        with pytest.raises(TypeError, match=f"Odd.{name}.*{advice}"):
            type("Odd", bases, {"model": Product, **own})
