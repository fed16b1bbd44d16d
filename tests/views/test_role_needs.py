"""A package guards its own routes with Flask-Principal."""

import pytest
from flask_principal import Permission, RoleNeed

from portal.access import definitions
from portal.models import User
from portal.views.factory import create_app
from tests.support.clients import Api, Web, text_of


@pytest.fixture
def app(portal):
    app = create_app(portal)

    def guarded(role):
        with Permission(RoleNeed(role)).require():
            return "in"

    decorated = Permission(RoleNeed("moderator")).require(403)(lambda: "in")
    for prefix in ("", "/api/v1"):
        app.add_url_rule(f"{prefix}/own", f"own{len(prefix)}", decorated)
        app.add_url_rule(f"{prefix}/own/<role>", f"role{len(prefix)}", guarded)
    return app


def test_a_role_guards_pages_and_the_api(app, admin, moderator, member):
    for user, status in ((admin, 200), (moderator, 200), (member, 403)):
        page, answer = Web(app, user).get("/own"), Api(app, user).get("/own")
        assert (page.status_code, answer.status_code) == (status, status)
    assert "You may not do that here." in text_of(page)
    assert "You may not do that here." in answer.json["detail"]
    assert Web(app).get("/own").location.startswith("/sign-in")
    assert Api(app).get("/own").status_code == 401


@pytest.mark.tampers
def test_an_added_role_goes_by_its_name(app, admin, moderator, member):
    role = definitions.roles.add({"key": "X", "name": "Buyer"}, actor=admin)
    User.update(role=role).where(User.id == member.id).execute()
    answers = [Api(app, user).get("/own/Buyer").status_code for user in (admin, member, moderator)]
    assert answers == [200, 200, 403]
    assert Api(app, member).get("/own/moderator").status_code == 403
