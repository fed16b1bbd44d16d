import base64
import io

import pyotp
from PIL import Image

from portal.accounts import avatars, credentials, details, links, mfa, sessions
from portal.models import LinkPurpose, now
from portal.models.credentials import Authenticator, ExternalIdentity, UserSession
from tests.routes.table import (
    ADMIN,
    ANYBODY,
    EDITOR,
    MEMBERS,
    STAFF,
    SUPPORT,
    delete,
    form,
    get,
    listing,
    patch,
    post,
)
from tests.support.factories import OPERATOR, PASSWORD, make_user, reload
from tests.support.passkeys import SecurityKey

STREET = {"street": "Mill Lane", "house_number": "4", "postal_code": "1", "locality": "Combe"}
NEW_PASSWORD = {"password": "another long phrase", "again": "another long phrase"}
PROOF = {"present": PASSWORD}
NOBODY = set()
NONCE = "0" * 64


def prepare(world):
    editor = world.people["editor"]
    world.editor = editor.id
    world.address = details.addresses.add(STREET, actor=editor).id
    world.attribute = details.attributes.add({"key": "company", "value": "Mill"}, actor=editor).id
    world.secret = credentials.password_link(make_user("newcomer").id, actor=OPERATOR)
    world.confirming = links.make(LinkPurpose.CONFIRM, make_user("joiner", status="N")).secret
    world.moving = links.make(LinkPurpose.CHANGE_EMAIL, editor, "moved@example.org").secret
    world.signing_on = links.make(LinkPurpose.CONFIRM_SSO, None, "new@example.org", "0").secret
    avatars.change(picture(), actor=editor)
    world.picture = reload(editor).avatar_key
    world.api_token = credentials.token_by_secret(
        credentials.new_token(editor.id, "x", actor=editor)
    ).id
    sessions.begin(editor, sessions.Visitor())
    world.sign_in = UserSession.get(user=editor).id
    ExternalIdentity.create(user=editor, issuer="https://id.example.org", subject="1")
    careful = make_user("careful", "admin")
    world.careful = careful.id
    Authenticator.create(user=careful, nonce=NONCE, last_step=0)


def picture():
    Image.new("RGB", (8, 8), "teal").save(file := io.BytesIO(), "PNG")
    return file.getvalue()


def present_code(world):
    return pyotp.TOTP(mfa.totp_secret(world.visitor, NONCE)).at(now()) if world.visitor else ""


def new_passkey(world):
    return SecurityKey(world.visitor).create() if world.visitor else ""


def detail(section, key, writers, new, changed):
    return [
        *listing(section, MEMBERS, key, ADMIN | SUPPORT | EDITOR),
        *form(f"/{section}/new/", MEMBERS, **new),
        *form(f"/{section}/edit/?id={key}", writers, **changed),
        *form(f"/{section}/delete/?id={key}", writers),
        *get(f"/api/v1/{section}", MEMBERS),
        *post(f"/api/v1/{section}", MEMBERS, values=new),
        *patch(f"/api/v1/{section}/{key}", writers, values=changed),
        *delete(f"/api/v1/{section}/{key}", writers),
    ]


ROUTES = [
    *form("/sign-in", ANYBODY, username="user", password=PASSWORD),
    *post("/sign-out", MEMBERS),
    *form("/setup/{secret}", set()),  # there is an administrator
    *form("/password/{secret}", ANYBODY, **NEW_PASSWORD),
    *form("/sign-in/second-factor", MEMBERS),  # with nothing left to do, they lead on
    *form("/sign-in/new-password", MEMBERS),
    *get("/sign-in/provider", NOBODY),  # no provider is set up
    *get("/sign-in/provider/return", NOBODY),
    *form("/profile/sign-on", NOBODY, **PROOF),
    *form("/profile/sign-on/remove", EDITOR, **PROOF),
    *form(
        "/sign-up", ANYBODY, username="new", email="new@example.org", role="user", **NEW_PASSWORD
    ),
    *form("/confirm/{confirming}", ANYBODY, password=PASSWORD),
    *form("/sign-up/provider", ANYBODY, email="new@example.org"),  # it leads to signing on first
    *form("/confirm-sign-on/{signing_on}", ANYBODY),
    *form("/forgot-password", ANYBODY, email="user@example.org"),
    *form("/new-address/{moving}", ANYBODY),
    *get("/profile/", MEMBERS),
    *get("/profile/security", MEMBERS),
    *form("/profile/email", MEMBERS, email="new@example.org", **PROOF),
    *get("/profile/authenticator", MEMBERS),
    *post("/profile/authenticator", MEMBERS, nonce=NONCE, code=present_code, **PROOF),
    # Everybody here signs in by password alone, so has no factor to remove.
    *form("/profile/authenticator/remove", NOBODY, **PROOF),
    *form("/profile/recovery-codes", NOBODY, **PROOF),
    *form("/profile/passkeys/remove?id=1", NOBODY, **PROOF),
    *form("/profile/passkeys/new", MEMBERS, name="Key", passkey=new_passkey, **PROOF),
    *form("/profile/sign-ins/end?id={sign_in}", EDITOR, **PROOF),
    *form("/profile/sign-ins/end-others", MEMBERS, **PROOF),
    *get("/profile/picture", MEMBERS),
    *post("/profile/picture", MEMBERS, image=lambda world: (io.BytesIO(picture()), "me.png")),
    *get("/profile/pictures/{editor}/{picture}", MEMBERS),
    *get("/profile/tokens", MEMBERS),
    *form("/profile/tokens/new", MEMBERS, name="Script", expires_at="2999-01-01", **PROOF),
    *post("/profile/tokens/revoke?id={api_token}", EDITOR),
    *get("/profile/data", MEMBERS),
    *get("/profile/data/download", MEMBERS),
    *form("/profile/erase", MEMBERS, **PROOF),
    *get("/erasures/", ADMIN),
    *form("/erasures/erase/?id={careful}", ADMIN, words="Carey", **PROOF),
    *post("/users/sign-out/?id={editor}", ADMIN | EDITOR),
    *post("/users/remove-picture/?id={editor}", ADMIN | EDITOR),
    *form("/users/clear-second-factor/?id={careful}", ADMIN, **PROOF),
    *get("/api/v1/tokens", MEMBERS),
    *post("/api/v1/tokens", MEMBERS, name="Script", expires_at="30d"),
    *delete("/api/v1/tokens/{api_token}", EDITOR),
    *get("/api/v1/sign-ins", MEMBERS),
    *delete("/api/v1/sign-ins/{sign_in}", EDITOR),
    *post("/api/v1/me/password", MEMBERS, password=NEW_PASSWORD["password"], **PROOF),
    *post("/api/v1/me/email", MEMBERS, email="new@example.org", **PROOF),
    *post("/api/v1/me/avatar", MEMBERS, image=base64.b64encode(picture()).decode()),
    *get("/api/v1/me/data", MEMBERS),
    *post("/api/v1/me/erase", MEMBERS, **PROOF),
    *post("/api/v1/users/editor/sign-out", ADMIN | EDITOR),
    *delete("/api/v1/users/editor/avatar", ADMIN | EDITOR),
    *post("/api/v1/users/careful/clear-second-factor", ADMIN, **PROOF),
    *get("/api/v1/users/careful/mentions", ADMIN),
    *post("/api/v1/users/careful/erase", ADMIN, words=["Carey"], **PROOF),
    *form("/profile/password", MEMBERS, present=PASSWORD, **NEW_PASSWORD),
    *get("/lookup/users", MEMBERS),
    *listing("users", MEMBERS, "{editor}", STAFF | EDITOR),
    *form("/users/new/", ADMIN, username="new", email="new@example.org", role="user"),
    *form("/users/edit/?id={editor}", ADMIN | SUPPORT | EDITOR, phone="123"),
    *post("/users/password-link/?id={editor}", ADMIN),
    *detail("addresses", "{address}", ADMIN | SUPPORT | EDITOR, STREET | {"type": "B"}, STREET),
    *detail(
        "attributes", "{attribute}", ADMIN | EDITOR, {"key": "a", "value": "b"}, {"value": "c"}
    ),
    *get("/api/v1/me", MEMBERS),
    *get("/api/v1/users", MEMBERS),
    *post("/api/v1/users", ADMIN, username="new", email="new@example.org"),
    *get("/api/v1/users/editor", STAFF | EDITOR),
    *patch("/api/v1/users/editor", ADMIN | SUPPORT | EDITOR, phone="123"),
    *post("/api/v1/users/editor/password-link", ADMIN),
]
