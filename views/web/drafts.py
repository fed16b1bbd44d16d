"""Restoring a form with its text, when the session ended before it was sent.

The form is kept as a draft, and its page is later opened with a plain GET and filled in. Nothing is
ever sent for the person. A draft opens only for its author, in the browser that sent it.
"""

from http import HTTPStatus
from urllib.parse import urlsplit

from flask import Blueprint, flash, g, redirect, render_template, request, session, url_for
from flask_wtf.csrf import CSRFError, validate_csrf
from markupsafe import Markup
from werkzeug.datastructures import ImmutableMultiDict
from werkzeug.wrappers import Response
from wtforms import ValidationError

from portal.accounts import drafts
from portal.core.i18n import _
from portal.models import labels
from portal.models.drafts import Draft
from portal.views.web import errors, form_tokens, formatting, identity
from portal.views.web.form_tokens import DRAFT_ARGUMENT

STATE_FIELDS = ("as_shown", "base", "by_field", "present", "version")
"""Hidden fields that say what a form has shown. Nobody has typed them."""

blueprint = Blueprint("drafts", __name__)


def keep(user_id: int, draft: Draft) -> str | None:
    """Keep a draft for this user and this browser. Returns the address that opens it."""
    if drafts.save(user_id, draft) is None:
        return None
    others = [draft_id for draft_id in session.get("drafts", ()) if draft_id != draft.id]
    session["drafts"] = [draft.id, *others][: 2 * drafts.MOST_PER_USER]
    return _url_with_draft(draft.source, draft)


def ask_for_whole_page() -> Response:
    """Tell a script to send its form the ordinary way, since the answer is another page."""
    return Response(status=HTTPStatus.CONFLICT, headers={"X-Whole-Page": "1"})


@blueprint.app_errorhandler(identity.SignInNeeded)
def _handle_ended_session(error: identity.SignInNeeded) -> Response:
    if form_tokens.is_fragment_request():
        return ask_for_whole_page()
    if url := _keep_sent_form():
        session["offers_drafts"] = True
        return identity.redirect_to_sign_in(url, form="kept")
    page = identity.referring_page()
    if identity.is_cross_site() or page == url_for("start.index"):
        return identity.redirect_to_sign_in(None)
    return identity.redirect_to_sign_in(page, form="lost")


@blueprint.app_errorhandler(CSRFError)
def _handle_stale_token(error: CSRFError) -> Response:
    """Somebody has signed in on another tab since the form was shown."""
    if not identity.is_signed_in() or identity.is_cross_site() or not _has_stale_token():
        return errors.http_error(error)
    wanted = identity.local_url(request.args.get("next"))
    if request.endpoint == "entry.sign_in" and wanted:
        return redirect(wanted)
    sent = form_tokens.sent_form()
    if sent and form_tokens.is_fragment_request():
        return ask_for_whole_page()
    if not sent or not (url := _keep_sent_form()):
        return errors.http_error(error)
    if sent.user_id != identity.actor().id:
        return identity.redirect_to_sign_in(url, form="foreign")
    return redirect(url)


@blueprint.before_app_request
def _open_draft() -> None:
    if (
        request.method != "GET"
        or identity.is_api()
        or not identity.is_signed_in()
        or identity.pending_step()
    ):
        return
    draft_id = request.args.get(DRAFT_ARGUMENT, type=int)
    if "offers_drafts" in session:
        del session["offers_drafts"]
        _offer_drafts(other_than=draft_id)
    if draft_id is None:
        return
    arguments = [pair for pair in request.args.items(multi=True) if pair[0] != DRAFT_ARGUMENT]
    request.args = ImmutableMultiDict(arguments)
    is_ours = draft_id in session.get("drafts", ())
    if is_ours and (draft := drafts.by_ids(identity.actor(), [draft_id]).first()):
        g.draft = draft
        # A page whose controls depend on what was sent, such as a chooser, reads it from there.
        request.form = ImmutableMultiDict([(name, value) for name, value in draft.fields])
    else:
        flash(_("That form has been saved, has expired or belongs to another account."), "info")


@blueprint.after_app_request
def _fill_in(response: Response) -> Response:
    if (draft := g.pop("draft", None)) is None:
        return response
    if response.location:  # the page is closed by now, so the next one shows the text
        response.location = _url_with_draft(response.location, draft)
    elif response.mimetype == "text/html":
        from portal.views.web.form_filling import HtmlPage  # its parser is large and rarely needed

        page = HtmlPage(response.get_data(as_text=True), form_tokens.current_url())
        is_back, unplaced = page.fill(draft.path, draft.fields)
        # A lone "1" is a button or a tick.
        texts = [(labels.field(n), v) for n, v in unplaced if n not in STATE_FIELDS and v != "1"]
        page.announce(render_template("draft.html", draft=draft, is_back=is_back, texts=texts))
        response.set_data(page.html())
    return response


def _keep_sent_form() -> str | None:
    """Nothing is kept of a form that belongs to signing in, or of a stranger's large upload."""
    if identity.is_login_view():
        return None
    sent = form_tokens.sent_form()
    return keep(sent.user_id, sent.as_draft()) if sent else None


def _has_stale_token() -> bool:
    """Whether the token is why the check failed. A new one would cure no other cause."""
    token = request.form.get("csrf_token")
    try:
        validate_csrf(token)
    except ValidationError:
        return bool(token)
    return False


def _offer_drafts(other_than: int | None) -> None:
    """Link to unsaved drafts if signing in did not return to them, as after a password reset."""
    for draft in drafts.by_ids(identity.actor(), session.get("drafts", [])):
        if draft.id != other_than and draft.fields and not draft.is_repeat:
            link = formatting.link(_url_with_draft(draft.source, draft), _("Open it"))
            flash(Markup("{} {}").format(_("A form of yours is not saved yet."), link), "warning")


def _url_with_draft(url: str, draft: Draft) -> str:
    parts = urlsplit(url)
    query = "&".join(filter(None, (parts.query, f"{DRAFT_ARGUMENT}={draft.id}")))
    return parts._replace(query=query).geturl()
