"""Forms that ask for the password again."""

from collections.abc import Callable, Mapping
from typing import Any

from flask import render_template, url_for
from flask.typing import ResponseReturnValue
from flask_login import current_user
from flask_wtf import FlaskForm
from wtforms import PasswordField
from wtforms.validators import InputRequired

from portal.accounts import sessions
from portal.accounts.credentials import Proof
from portal.core.i18n import _
from portal.views.admin import forms
from portal.views.web import errors, identity


def reauth_form(fields: Mapping[str, Any] | None = None, **data: Any) -> FlaskForm:
    """An account without a password is not asked for one."""
    present = PasswordField(
        _("Your present password"),
        [InputRequired()],
        render_kw={"autocomplete": "current-password"},
    )
    asked = {"present": present} if identity.actor().password_hash else {}
    return forms.build({**(fields or {}), **asked}, data)


def reauth_page(
    heading: str,
    button: str,
    on_submit: Callable[[FlaskForm, Proof], ResponseReturnValue] | None,
    *,
    form: FlaskForm | None = None,
    template: str = "admin/form.html",
    **context: Any,
) -> ResponseReturnValue:
    """Show the form. Once it is valid, call `on_submit` with it and the password or session."""
    form = reauth_form() if form is None else form
    if on_submit and form.validate_on_submit():
        with errors.shown_on(form):
            current = identity.current_session()
            response = on_submit(form, form.present.data if "present" in form else current)
            if current_user.is_authenticated:
                identity.store_session_secret(sessions.renew_secret(current))
            return response
    context.setdefault("back", url_for("security.overview"))
    return render_template(template, form=form, heading=heading, button=button, **context)
