"""The caller's own account: tokens, sessions, password, address, picture and data."""

import base64

from apiflask import APIBlueprint
from pydantic import BaseModel, ConfigDict, Field

from portal.accounts import avatars, credentials, sessions, signup
from portal.core.errors import Invalid
from portal.core.i18n import _
from portal.delivery import outbox
from portal.models import ApiToken, User
from portal.models.credentials import UserSession
from portal.privacy import download, erasure
from portal.views.api.lists import Paging, list_of, newest_first, paginate
from portal.views.api.request_handling import holds_secret
from portal.views.api.schemas import Body, RowOut, Time, Values
from portal.views.api.users import CurrentPasswordIn, UserOut, serialize_user
from portal.views.web import identity, request_limits

blueprint = APIBlueprint("api_profile", __name__, tag="Own account")


class TokenIn(Body):
    name: str
    read_only: bool = False
    expires_at: str | None = Field(
        None, description="A time, a last day or a length such as `30d`. At most the caller's own."
    )


class TokenOut(RowOut):
    id: int
    name: str
    read_only: bool
    created_at: Time
    expires_at: Time | None


class NewTokenOut(TokenOut):
    token: str = Field(description="Shown this once.")


class SignInOut(RowOut):
    id: int
    browser: str
    address: str
    created_at: Time
    seen_at: Time


class PasswordIn(CurrentPasswordIn):
    password: str


class EmailIn(CurrentPasswordIn):
    email: str


class PictureIn(Body):
    image: str = Field(description="A JPEG, PNG, WebP or GIF file of up to 10 MB, in base64.")


class DataOut(BaseModel):
    """Beside `account`, one list for each kind of thing."""

    model_config = ConfigDict(extra="allow")

    made_at: Time
    account: Values


class OwnErasureOut(BaseModel):
    erased: bool = Field(description="False if the account is closed and waits for an admin.")


class SentOut(BaseModel):
    email: str
    mail_notice: str | None = Field(None, description="What to do, if no mail server is set up.")


@blueprint.get("/tokens")
@blueprint.input(Paging, location="query", arg_name="args")
@blueprint.output(list_of(TokenOut))
def list_tokens(args: Paging) -> Values:
    """List your API tokens"""
    return paginate(credentials.tokens_of(identity.actor()), newest_first(ApiToken), args)


@blueprint.post("/tokens")
@blueprint.input(TokenIn, arg_name="body")
@blueprint.output(NewTokenOut, 201)
@holds_secret
def add_token(body: TokenIn) -> Values:
    """Make an API token"""
    me = identity.actor()
    secret = credentials.new_token(
        me.id,
        body.name,
        actor=me,
        until=body.expires_at,
        read_only=body.read_only,
        latest=identity.current_token().expires_at,
    )
    return dict(TokenOut.model_validate(credentials.token_by_secret(secret))) | {"token": secret}


@blueprint.delete("/tokens/<token_id>")
@blueprint.output(TokenOut)
def revoke_token(token_id: str) -> ApiToken:
    """Revoke an API token"""
    return credentials.revoke_token(token_id, actor=identity.actor())


@blueprint.get("/sign-ins")
@blueprint.input(Paging, location="query", arg_name="args")
@blueprint.output(list_of(SignInOut))
def list_sign_ins(args: Paging) -> Values:
    """List the browsers in which you are signed in"""
    return paginate(sessions.active_for(identity.actor()), newest_first(UserSession), args)


@blueprint.delete("/sign-ins/<sign_in_id>")
@blueprint.output(SignInOut)
def end_sign_in(sign_in_id: str) -> UserSession:
    """Sign a browser out"""
    return sessions.end(sign_in_id, actor=identity.actor())


@blueprint.post("/me/password")
@blueprint.input(PasswordIn, arg_name="body")
@blueprint.output(UserOut)
@holds_secret
def change_password(body: PasswordIn) -> Values:
    """Change your password, which signs every browser out"""
    user = credentials.change_password(body.present, body.password, actor=identity.actor())
    return serialize_user(user)


@blueprint.post("/me/email")
@blueprint.input(EmailIn, arg_name="body")
@blueprint.output(SentOut, 202)
@holds_secret
def change_email(body: EmailIn) -> Values:
    """Have a link mailed that changes your address"""
    signup.request_email_change(body.email, body.present, actor=identity.actor())
    notice = None if outbox.is_set_up() else signup.link_notice(body.email)
    return {"email": body.email, "mail_notice": notice}


@blueprint.post("/me/avatar")
@blueprint.input(PictureIn, arg_name="body")
@blueprint.output(UserOut)
@request_limits.takes_files(avatars.LARGEST_FILE * 4 // 3)
def change_picture(body: PictureIn) -> Values:
    """Set your picture"""
    try:
        content = base64.b64decode(body.image)
    except ValueError:
        raise Invalid.at({"image": _("Send the file in base64.")}) from None
    avatars.change(content, actor=identity.actor())
    return serialize_user(User.get_by_id(identity.actor().id))


@blueprint.get("/me/data")
@blueprint.output(DataOut)
def download_data() -> Values:
    """Get everything that the portal holds about you"""
    return download.collect(actor=identity.actor())


@blueprint.post("/me/erase")
@blueprint.input(CurrentPasswordIn, arg_name="body")
@blueprint.output(OwnErasureOut)
@holds_secret
def erase_myself(body: CurrentPasswordIn) -> Values:
    """Have your account erased"""
    return {"erased": erasure.erase_myself(body.present, actor=identity.actor())}
