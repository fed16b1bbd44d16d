"""The pages on which a newcomer from the provider verifies their e-mail address."""

import contextlib
from dataclasses import asdict
from datetime import timedelta

from flask import Blueprint, flash, redirect, render_template, request, session, url_for
from flask.typing import ResponseReturnValue
from flask_wtf import FlaskForm

from portal.accounts import links, signup, sso_signup
from portal.accounts.sso import Newcomer
from portal.core.errors import TooMany
from portal.core.i18n import _
from portal.core.pages import Page
from portal.models import LinkPurpose, labels, now
from portal.views.admin import forms
from portal.views.web import errors, identity
from portal.views.web.identity import public
from portal.views.web.page_urls import ADDRESSES

blueprint = Blueprint("sso_signup", __name__)

SSO_VALID_FOR = timedelta(minutes=30)


def begin(newcomer: Newcomer, next_url: str) -> ResponseReturnValue:
    """Handle the return from the provider. `next_url` is the mailed link, if they came by it."""
    until = (now() + SSO_VALID_FOR).timestamp()
    session["newcomer"] = {"person": asdict(newcomer), "until": until}
    if next_url.startswith(request.script_root + Page.CONFIRM_SSO_SIGNUP.path(secret="")):
        return redirect(next_url)
    session["newcomer_next"] = None if next_url == url_for("start.index") else next_url
    if newcomer.email and not sso_signup.pending_address(newcomer):
        with contextlib.suppress(TooMany):  # the form says so, and takes another address
            sso_signup.send_link(newcomer, newcomer.email, identity.visitor())
    return redirect(url_for("sso_signup.address"))


@blueprint.route("/sign-up/provider", methods=("GET", "POST"))
@public
def address() -> ResponseReturnValue:
    if (newcomer := _newcomer()) is None:
        flash(_("Use single sign-on again to go on."), "warning")
        return redirect(url_for("entry.sign_in"))
    pending = sso_signup.pending_address(newcomer)
    label = _("Or use another address") if pending else labels.field("email")
    form = forms.build(
        {"email": forms.text(label, required=True, type="email")},
        {"email": None if pending else newcomer.suggested_address},
    )
    if form.validate_on_submit():
        with errors.shown_on(form):
            sso_signup.send_link(newcomer, form.email.data, identity.visitor())
            return redirect(url_for(".address"))
    return render_template(
        "accounts/sso_address.html",
        heading=_("Confirm your e-mail address"),
        form=form,
        notice=pending and signup.link_notice(pending),
        offers_sign_in=True,
    )


@blueprint.route(ADDRESSES[Page.CONFIRM_SSO_SIGNUP], methods=("GET", "POST"))
@public
def confirm(secret: str) -> ResponseReturnValue:
    link, newcomer, form = links.find(secret, LinkPurpose.CONFIRM_SSO), _newcomer(), FlaskForm()
    if newcomer and form.validate_on_submit():
        with errors.shown_on(form):
            user = sso_signup.confirm(secret, newcomer)
            next_url = session.get("newcomer_next")  # signing in empties the session
            identity.sign_in(user)
            if next_url:
                return redirect(next_url)
            flash(_("Welcome! Your account is ready. This is your profile."), "success")
            return redirect(url_for("users.details_view", id=user.id))
    return render_template(
        "accounts/sso_confirm.html",
        heading=_("Confirm your account"),
        form=form,
        email=link.email,
        has_signed_on=newcomer is not None,
        is_theirs=newcomer is not None and sso_signup.is_for(link, newcomer),
        offers_sign_in=True,
    )


def _newcomer() -> Newcomer | None:
    """The person who recently used single sign-on in this browser and has no account yet."""
    kept = session.get("newcomer")
    return Newcomer(**kept["person"]) if kept and kept["until"] > now().timestamp() else None
