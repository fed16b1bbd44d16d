"""Signing up, a forgotten password, and the pages behind mailed links. A GET uses up no link."""

from flask import Blueprint, flash, redirect, url_for
from flask.typing import ResponseReturnValue
from flask_wtf import FlaskForm
from wtforms import PasswordField, SelectField, StringField
from wtforms.fields.choices import SelectChoice
from wtforms.validators import InputRequired

from portal.accounts import credentials, links, signup
from portal.core import i18n
from portal.core.errors import NotAllowed
from portal.core.i18n import _
from portal.core.i18n import lazy_gettext as lazy
from portal.core.pages import Page
from portal.delivery import outbox
from portal.models import LinkPurpose, User, labels
from portal.views.admin import forms
from portal.views.pages.accounts import login
from portal.views.web import errors, identity
from portal.views.web.identity import public
from portal.views.web.page_urls import ADDRESSES

blueprint = Blueprint("signup", __name__)
blueprint.add_app_template_global(outbox.is_set_up, "can_send_mail")


class SignUpForm(login.AccountForm, login.NewPasswordForm):
    role = SelectField(lazy("Kind of account"), validate_choice=False)


class ForgotForm(FlaskForm):
    email = StringField(
        labels.field("email"), [InputRequired()], render_kw={"type": "email", "autofocus": True}
    )


class ConfirmForm(FlaskForm):
    password = PasswordField(
        lazy("Password"),
        [InputRequired()],
        render_kw={"autocomplete": "current-password", "autofocus": True},
    )


@blueprint.route("/sign-up", methods=("GET", "POST"))
@public
def sign_up() -> ResponseReturnValue:
    try:
        signup.require_open()
    except NotAllowed as refusal:
        return login.page(_("Sign up"), hint=str(refusal), offers_sign_in=True), 403
    form = SignUpForm()
    form.role.choices = [SelectChoice(row.name, str(labels.role(row))) for row in signup.roles()]
    form.password.label.text = _("Password")
    if form.validate_on_submit():
        with errors.shown_on(form):
            raw = {**forms.entered(form, signup.FIELDS), "language": i18n.language()}
            signup.sign_up(raw, form.data["password"], identity.visitor())
            return _link_sent_page(signup.link_notice(raw["email"]))
    return login.page(_("Sign up"), form, offers_sign_in=True)


@blueprint.route(ADDRESSES[Page.CONFIRM_SIGNUP], methods=("GET", "POST"))
@public
def confirm(secret: str) -> ResponseReturnValue:
    user = User.get_by_id(links.find(secret, LinkPurpose.CONFIRM).user_id)
    form = ConfirmForm()
    if form.validate_on_submit():
        with errors.shown_on(form):
            identity.sign_in(signup.confirm(secret, form.data["password"]))
            flash(_("Welcome! Your account is ready. This is your profile."), "success")
            return redirect(url_for("users.details_view", id=user.id))
    hint = _("Enter the password that you chose for %(name)s.", name=user.username)
    return login.page(_("Confirm your account"), form, hint=hint)


@blueprint.route(ADDRESSES[Page.FORGOT_PASSWORD], methods=("GET", "POST"))
@public
def forgot_password() -> ResponseReturnValue:
    heading, form = _("Forgot your password?"), ForgotForm()
    if form.validate_on_submit():
        with errors.shown_on(form):
            signup.request_password_reset(form.email.data, identity.visitor())
            if outbox.is_set_up():
                hint = _(
                    "If %(email)s has an account, a link is on its way. It works for an hour.",
                    email=form.email.data,
                )
                return _link_sent_page(hint)
    if not outbox.is_set_up():
        hint = _("This portal cannot send mail. Ask an administrator for a password link.")
        return login.page(heading, hint=hint, offers_sign_in=True)
    hint, button = _("We will mail you a link that sets a new one."), _("Send the link")
    return login.page(heading, form, hint=hint, button=button, offers_sign_in=True)


@blueprint.route(ADDRESSES[Page.SET_PASSWORD], methods=("GET", "POST"))
@public
def set_password(secret: str) -> ResponseReturnValue:
    user = User.get_by_id(links.find(secret, *links.PASSWORD_PURPOSES).user_id)
    form = login.NewPasswordForm()
    if form.validate_on_submit():
        with errors.shown_on(form):
            identity.mark_browser(credentials.set_password_by_link(secret, form.data["password"]))
            flash(_("Your password is set. Sign in with it."), "success")
            return redirect(url_for("entry.sign_in"))
    hint = _("This is for the account %(name)s.", name=user.username)
    return login.page(_("Set your password"), form, hint=hint)


@blueprint.route(ADDRESSES[Page.CONFIRM_EMAIL], methods=("GET", "POST"))
@public
def new_address(secret: str) -> ResponseReturnValue:
    link, form = links.find(secret, LinkPurpose.CHANGE_EMAIL), FlaskForm()
    if form.validate_on_submit():
        with errors.shown_on(form):
            signup.confirm_email_change(secret)
            flash(_("Your e-mail address is changed."), "success")
            return redirect(url_for("security.overview"))
    name = User.get_by_id(link.user_id).username
    hint = _("The account %(name)s will use %(email)s.", name=name, email=link.email)
    return login.page(_("Confirm the new address"), form, hint=hint)


def _link_sent_page(hint: str) -> str:
    heading = _("Look in your mail") if outbox.is_set_up() else _("Ask for your link")
    return login.page(heading, hint=hint, offers_sign_in=True)
