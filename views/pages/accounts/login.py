"""Signing in and out, with the steps that may follow the password."""

from typing import Any

from flask import Blueprint, flash, redirect, render_template, request, session, url_for
from flask.typing import ResponseReturnValue
from flask_wtf import FlaskForm
from wtforms import HiddenField, PasswordField, StringField
from wtforms.validators import EqualTo, InputRequired

from portal.accounts import credentials, mfa, oidc, passkeys, passwords, signup, sso, users
from portal.accounts.sessions import LoginStep
from portal.core.errors import Conflict, NotAllowed
from portal.core.i18n import _
from portal.core.i18n import lazy_gettext as lazy
from portal.core.pages import Page
from portal.models import labels
from portal.policy import scopes
from portal.views.admin import forms
from portal.views.pages.accounts import sso_signup
from portal.views.web import errors, identity
from portal.views.web.identity import allow_during, public
from portal.views.web.page_urls import ADDRESSES

blueprint = Blueprint("entry", __name__)

SIGN_IN_AGAIN_HINTS = {
    "kept": lazy("Your sign-in has ended. Sign in, and your form is back with what you typed."),
    "foreign": lazy("That form was opened with another account. Sign in with it to get it back."),
    "lost": lazy("Your sign-in has ended, so nothing was saved. Sign in, then try again."),
}


class SignInForm(FlaskForm):
    username = StringField(
        lazy("Username or e-mail"),
        [InputRequired()],
        render_kw={"autocomplete": "username", "autofocus": True, "autocapitalize": "none"},
    )
    password = PasswordField(
        lazy("Password"), [InputRequired()], render_kw={"autocomplete": "current-password"}
    )


class SecondFactorForm(FlaskForm):
    code = forms.text(
        lazy("Code"),
        autocomplete="one-time-code",
        autocapitalize="none",
        autofocus=True,
        required=True,
    )
    passkey = HiddenField()


class AccountForm(FlaskForm):
    username = StringField(
        labels.field("username"),
        [InputRequired()],
        render_kw={"autocomplete": "username", "autocapitalize": "none"},
    )
    email = StringField(labels.field("email"), [InputRequired()], render_kw={"type": "email"})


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


def page(heading: str, form: FlaskForm | None = None, **more: Any) -> str:
    """A page for somebody who is not, or not quite, signed in."""
    return render_template("accounts/login_layout.html", form=form, heading=heading, **more)


@blueprint.route("/sign-in", methods=("GET", "POST"))
@public
def sign_in() -> ResponseReturnValue:
    form = SignInForm()
    if form.validate_on_submit():
        with errors.shown_on(form):
            name, password = form.data["username"], form.data["password"]
            identity.sign_in(credentials.authenticate(name, password, identity.visitor()))
            return redirect(_next_url())
    hint: str | None = SIGN_IN_AGAIN_HINTS.get(request.args.get("form", ""))
    if not users.has_admin():
        hint = _("There is no administrator yet. Open the link that “steward serve” has printed.")
    return render_template(
        "accounts/sign_in.html",
        form=form,
        heading=_("Sign in"),
        hint=hint,
        may_sign_up=signup.is_open(),
        has_provider=oidc.is_set_up(),
    )


@blueprint.route("/sign-in/second-factor", methods=("GET", "POST"))
@allow_during(LoginStep.VERIFY_FACTOR)
def second_factor() -> ResponseReturnValue:
    if identity.pending_step() is not LoginStep.VERIFY_FACTOR:
        return redirect(_next_url())
    form, present = SecondFactorForm(), identity.current_session()
    if form.validate_on_submit():
        with errors.shown_on(form):
            if answer := form.passkey.data:
                identity.store_session_secret(passkeys.verify(present, answer))
            else:
                identity.store_session_secret(mfa.verify_code(present, form.code.data or ""))
            return redirect(_next_url())
    form.passkey.data = form.passkey.raw_data = None
    return render_template(
        "accounts/second_factor.html",
        form=form,
        heading=_("Second factor"),
        has_app=mfa.authenticator_of(present.user) is not None,
        passkey_options=passkeys.authentication_options(present),
    )


@blueprint.route("/sign-in/new-password", methods=("GET", "POST"))
@allow_during(LoginStep.RENEW_PASSWORD)
def renew_password() -> ResponseReturnValue:
    if identity.pending_step() is not LoginStep.RENEW_PASSWORD:
        return redirect(_next_url())
    form = NewPasswordForm()
    if form.validate_on_submit():
        with errors.shown_on(form):
            user = credentials.renew_password(identity.current_session(), form.data["password"])
            identity.mark_browser(user)
            flash(_("Your password is changed."), "success")
            return redirect(_next_url())
    hint = _("You need a new password before you go on.")
    return page(_("Set your password"), form, hint=hint, may_sign_out=True)


@blueprint.post("/sign-out")
@allow_during(*LoginStep)
def sign_out() -> ResponseReturnValue:
    identity.sign_out()
    flash(_("You have signed out."), "success")
    return redirect(url_for(".sign_in"))


@blueprint.get("/sign-in/provider")
@public
def to_provider() -> ResponseReturnValue:
    """A link and not a form: the content security policy lets no form lead to another host."""
    _require_provider()
    url, started = oidc.begin()
    session["sign_on"] = {**started, "next": _next_url()}
    return redirect(url)


@blueprint.get(ADDRESSES[Page.SSO_RETURN])
@public
def from_provider() -> ResponseReturnValue:
    _require_provider()
    started, may_connect = session.pop("sign_on", None), session.pop("may_connect", False)
    try:
        person = oidc.finish(started, request.args)
        if may_connect and identity.is_signed_in():
            sso.connect(person, actor=identity.actor())
            flash(_("Single sign-on is connected."), "success")
            return redirect(url_for("security.overview"))
        found = sso.account_of(person)
        if isinstance(found, sso.Newcomer):
            return sso_signup.begin(found, started["next"])
        identity.sign_in(found)
        return redirect(started["next"])
    except (Conflict, NotAllowed) as refusal:
        flash(str(refusal), "danger")
        return redirect(url_for("security.overview" if identity.is_signed_in() else ".sign_in"))


@blueprint.route(ADDRESSES[Page.FIRST_ADMIN], methods=("GET", "POST"))
@public
def first_admin(secret: str) -> ResponseReturnValue:
    credentials.require_first_admin_link(secret)
    form = FirstAdminForm()
    if form.validate_on_submit():
        with errors.shown_on(form):
            raw = {"username": form.username.data, "email": form.email.data}
            identity.sign_in(credentials.create_first_admin(secret, raw, form.data["password"]))
            return redirect(url_for("start.index"))
    return page(_("Create the first administrator"), form)


def _next_url() -> str:
    return identity.local_url(request.args.get("next")) or url_for("start.index")


def _require_provider() -> None:
    if not oidc.is_set_up():
        raise scopes.not_found()
