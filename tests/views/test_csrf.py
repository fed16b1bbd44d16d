"""Whatever blueprint a capability brings, a request that the cookie signs in needs a CSRF token."""

import pytest
from apiflask import APIBlueprint
from flask import Blueprint
from flask_login import current_user

from portal.core import config, registry
from portal.views.factory import create_app
from portal.views.web import identity
from tests.support.clients import Api, Web

unlisted = APIBlueprint("unlisted", __name__, enable_openapi=False)
nested = APIBlueprint("nested", __name__, enable_openapi=False)
page = Blueprint("outside_page", __name__, url_prefix="/outside")
page.register_blueprint(nested)


@unlisted.post("")
@unlisted.post("/note")
@nested.post("/nested-note")
def write_note():
    return {"by": identity.actor().username}


@unlisted.post("/public-note")
@identity.public
def write_public_note():
    return {"has_cookie_user": current_user.is_authenticated}


@pytest.fixture
def extended(editor, monkeypatch):
    names = [f"{__name__}:{name}" for name in ("unlisted", "nested", "page")]
    capability = registry.Capability(name="outside", blueprints=names)
    monkeypatch.setitem(registry._registered, capability.name, capability)
    return create_app(config.current())


@pytest.mark.parametrize("url", ["/api/v1", "/outside/nested-note"])
def test_an_api_blueprint_needs_the_csrf_token_where_it_takes_the_cookie(extended, editor, url):
    browser = Web(extended, editor)
    assert browser.post(url, csrf_token="").status_code == 400
    assert browser.post(url).json == {"by": editor.username}


def test_under_the_api_only_a_token_signs_in(extended, editor):
    assert Web(extended, editor).post("/api/v1/note").status_code == 401
    assert Api(extended, editor).post("/note").json == {"by": editor.username}


def test_under_the_api_flask_login_does_not_know_the_cookie(extended, editor):
    answer = Web(extended, editor).post("/api/v1/public-note", csrf_token="")
    assert answer.json == {"has_cookie_user": False}
