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


def form_with_proof(fields: Mapping[str, Any] | None = None, **data: Any) -> FlaskForm:
    """An account without a password is not asked for one."""
    present = PasswordField(
        _("Your present password"),
        [InputRequired()],
        render_kw={"autocomplete": "current-password"},
    )
    asked = {"present": present} if identity.actor().password_hash else {}
    return forms.build({**(fields or {}), **asked}, data)


def proven_page(
    heading: str,
    button: str,
    act: Callable[[FlaskForm, Proof], ResponseReturnValue] | None,
    *,
    form: FlaskForm | None = None,
    template: str = "admin/form.html",
    **more: Any,
) -> ResponseReturnValue:
    """Show the form, and once it is sent, hand it to `act` with the proof that it holds."""
    form = form_with_proof() if form is None else form
    if act and form.validate_on_submit():
        with errors.shown_on(form):
            here = identity.present_sign_in()
            answer = act(form, form.present.data if "present" in form else here)
            if current_user.is_authenticated:
                identity.keep_secret(sessions.renew_secret(here))
            return answer
    more.setdefault("back", url_for("security.overview"))
    return render_template(template, form=form, heading=heading, button=button, **more)
