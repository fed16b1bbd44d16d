"""What a person does for their own account."""

from flask import Blueprint, flash, redirect, render_template, url_for
from flask.typing import ResponseReturnValue

from portal.accounts import credentials
from portal.i18n import _
from portal.views import failures, identity
from portal.views.pages.entry import NewPasswordForm, PresentPasswordForm

blueprint = Blueprint("profile", __name__, url_prefix="/profile")


class ChangePasswordForm(PresentPasswordForm, NewPasswordForm):
    pass


@blueprint.route("/password", methods=("GET", "POST"))
def password() -> ResponseReturnValue:
    form, back = ChangePasswordForm(), url_for("users.details_view", id=identity.actor().id)
    if form.validate_on_submit():
        with failures.shown_on(form):
            present, new = form.data["present"], form.data["password"]
            identity.sign_in(credentials.change_password(present, new, actor=identity.actor()))
            flash(_("Your password is changed. Your other browsers are signed out."), "success")
            return redirect(back)
    return render_template(
        "table/form.html", form=form, heading=_("Change password"), button=_("Save"), back=back
    )
