"""Saving a form once, however often it is sent: by a double click, a reload or after Back.

A request is a repeat if it has the address and content of the last save under its form key. So a
form that was changed after Back is saved, even to what it held earlier, and so is the same content
from a fresh form.
"""

import contextlib

from flask import Blueprint, flash, g, redirect, request
from markupsafe import Markup
from werkzeug.wrappers import Response

from portal.accounts import drafts
from portal.core.i18n import _
from portal.db import idempotency, storage
from portal.views.web import drafts as draft_pages
from portal.views.web import form_tokens, formatting, identity
from portal.views.web.identity import View

blueprint = Blueprint("repeats", __name__)


def repeatable(view: View) -> View:
    """Mark a view that only sets values, where going back to earlier ones is no repeat."""
    view.is_repeatable = True  # type: ignore[attr-defined]
    return view


@blueprint.before_app_request
def _begin() -> None:
    if request.method != "POST" or not identity.is_signed_in():
        return
    view = identity.current_view()
    if view is None or hasattr(view, "is_public") or not (sent := form_tokens.sent_form()):
        return
    key = form_tokens.new_key() if hasattr(view, "is_repeatable") else sent.digest()
    g.sent_form = sent
    g.attempt = idempotency.begin(identity.actor(), _prefix(sent) + key)


def _prefix(sent: form_tokens.SentForm) -> str:
    return f"form:{sent.key}:"


@blueprint.after_app_request
def _record_outcome(response: Response) -> Response:
    attempt: idempotency.Attempt | None = g.get("attempt")
    if attempt is None or not attempt.has_written or response.status_code >= 500:
        return response
    # What was saved must not be answered with an error only because recording it fails.
    with contextlib.suppress(*storage.UNAVAILABLE):
        if response.status_code >= 400 or "refusal" in g or "refused_as" in g:
            attempt.forget()
        else:
            location = response.location or ""
            attempt.finish(response.status_code, location, supersedes=_prefix(g.sent_form))
            drafts.discard(attempt.user, g.sent_form.key, form_tokens.current_url())
    return response


@blueprint.teardown_app_request
def _end(error: BaseException | None) -> None:
    idempotency.end()


@blueprint.app_errorhandler(idempotency.Repeated)
def _answer_repeat(repeat: idempotency.Repeated) -> Response:
    """Redirect as the first request did, and offer the form in case it was meant twice."""
    g.pop("attempt", None)
    if form_tokens.is_fragment_request():
        return draft_pages.ask_for_whole_page()
    sent, location = g.sent_form, repeat.first_answer()
    if location is None:
        text = _("This form was sent before, and may have been saved. It was not saved again.")
    else:
        text = _("You had already sent this form, so it was not saved a second time.")
    draft = sent.as_draft()
    draft.form_key, draft.is_repeat = form_tokens.new_key(), True
    if draft.fields and (url := draft_pages.keep(sent.user_id, draft)):
        text = Markup("{} {}").format(text, formatting.link(url, _("Open it to send it anyway")))
    flash(text, "info")
    return redirect(location or sent.page)
