"""Signing in and out, and the pages behind one-time links."""

from flask import Blueprint, flash, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue
from flask_wtf import FlaskForm
from wtforms import PasswordField, StringField
from wtforms.validators import EqualTo, InputRequired

from portal import config, labels
from portal.accounts import credentials, passwords, users
from portal.i18n import _
from portal.i18n import lazy_gettext as lazy
from portal.models import LinkPurpose
from portal.views import failures, identity
from portal.views.identity import public

SETUP_PATH = "/setup/"
PASSWORD_PATH = "/password/"  # noqa: S105

blueprint = Blueprint("entry", __name__)


class SignInForm(FlaskForm):
    username = StringField(
        lazy("Username or e-mail"),
        [InputRequired()],
        render_kw={"autocomplete": "username", "autofocus": True, "autocapitalize": "none"},
    )
    password = PasswordField(
        lazy("Password"), [InputRequired()], render_kw={"autocomplete": "current-password"}
    )


class AccountForm(FlaskForm):
    username = StringField(labels.field("username"), [InputRequired()])
    email = StringField(labels.field("email"), [InputRequired()], render_kw={"type": "email"})


class PresentPasswordForm(FlaskForm):
    present = PasswordField(
        lazy("Present password"), [InputRequired()], render_kw={"autocomplete": "current-password"}
    )


class NewPasswordForm(FlaskForm):
    password = PasswordField(
        lazy("New password"),
        [InputRequired()],
        description=lazy("At least 12 characters. A few words in a row make a good one."),
        render_kw={"autocomplete": "new-password", "minlength": passwords.SHORTEST},
    )
    again = PasswordField(
        lazy("The same again"),
        [InputRequired(), EqualTo("password", lazy("The two passwords differ."))],
        render_kw={"autocomplete": "new-password"},
    )


class FirstAdminForm(AccountForm, NewPasswordForm):
    pass


def password_url(secret: str) -> str:
    """The full address of a password link. It comes from the settings where they name one."""
    base = config.current().base_url or request.url_root.rstrip("/")
    return base + PASSWORD_PATH + secret


@blueprint.route("/sign-in", methods=("GET", "POST"))
@public
def sign_in() -> ResponseReturnValue:
    onwards = identity.local_url(request.args.get("next")) or url_for("start.index")
    form = SignInForm()
    if form.validate_on_submit():
        with failures.shown_on(form):
            identity.sign_in(credentials.authenticate(form.data["username"], form.data["password"]))
            return redirect(onwards)
    hint = None
    if not users.has_admin():
        hint = _("There is no administrator yet. Open the link that “steward serve” has printed.")
    return render_template("entry.html", form=form, heading=_("Sign in"), hint=hint)


@blueprint.post("/sign-out")
def sign_out() -> ResponseReturnValue:
    identity.sign_out()
    flash(_("You have signed out."), "success")
    return redirect(url_for(".sign_in"))


@blueprint.route(SETUP_PATH + "<secret>", methods=("GET", "POST"))
@public
def first_admin(secret: str) -> ResponseReturnValue:
    credentials.open_link(LinkPurpose.FIRST_ADMIN, secret)
    form = FirstAdminForm()
    if form.validate_on_submit():
        with failures.shown_on(form):
            raw = {"username": form.username.data, "email": form.email.data}
            identity.sign_in(credentials.create_first_admin(secret, raw, form.data["password"]))
            return redirect(url_for("start.index"))
    return render_template("entry.html", form=form, heading=_("Create the first administrator"))


@blueprint.route(PASSWORD_PATH + "<secret>", methods=("GET", "POST"))
@public
def set_password(secret: str) -> ResponseReturnValue:
    link = credentials.open_link(LinkPurpose.SET_PASSWORD, secret)
    form = NewPasswordForm()
    if form.validate_on_submit():
        with failures.shown_on(form):
            credentials.set_password_by_link(secret, form.data["password"])
            flash(_("Your password is set. Sign in with it."), "success")
            return redirect(url_for(".sign_in"))
    hint = _("This is for the account %(name)s.", name=link.user and link.user.username)
    return render_template("entry.html", form=form, heading=_("Set your password"), hint=hint)
