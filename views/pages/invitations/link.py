"""The page behind an e-mail invitee's link."""

from flask import Blueprint, flash, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from portal.core.i18n import _
from portal.core.pages import Page
from portal.invitations import effects, links, notifications
from portal.models.invitations import InvitationStatus
from portal.views.pages.accounts.login import AccountForm, NewPasswordForm
from portal.views.web import errors, identity
from portal.views.web.page_urls import ADDRESSES

blueprint = Blueprint("invitation_link", __name__)


class NewAccountForm(NewPasswordForm):
    username = AccountForm.username


@blueprint.route(ADDRESSES[Page.INVITATION_LINK], methods=("GET", "POST"))
@identity.public
def follow(secret: str) -> ResponseReturnValue:
    invitation = links.open_link(secret)
    account, form = effects.holder(invitation), NewAccountForm()
    visitor = identity.actor() if identity.is_signed_in() else None
    if request.method == "POST" and account and visitor:
        invitation = links.attach(secret, actor=visitor)
        return redirect(url_for("invitations.details_view", id=invitation.id))
    if form.validate_on_submit():
        with errors.shown_on(form):
            raw = {"username": form.data["username"]}
            invitation = links.create_account(secret, raw, form.data["password"])
            identity.sign_in(invitation.invitee)
            flash(_("Your account is ready."), "success")
            if invitation.status is InvitationStatus.APPROVED:
                flash(_("One step is left: accept the invitation below."), "info")
            return redirect(url_for("invitations.details_view", id=invitation.id))
    return render_template(
        "invitations/link.html",
        invitation=invitation,
        what=notifications.describe_access(invitation),
        period=notifications.describe_period(invitation, identity.zone()),
        account=account,
        visitor=visitor,
        form=form if links.may_create_accounts() else None,
        secret=secret,
    )


@blueprint.post(ADDRESSES[Page.INVITATION_LINK] + "/decline")
@identity.public
def decline(secret: str) -> ResponseReturnValue:
    links.decline(secret)
    flash(_("You have declined the invitation."), "success")
    return redirect(url_for("entry.sign_in"))
