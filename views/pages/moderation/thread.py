"""A submission's thread: a part of its page, and a fragment that the members' lists fetch."""

from collections.abc import Callable
from functools import partial
from typing import Any

from flask import Blueprint, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from portal.core.errors import NotFound, Refusal
from portal.db import paging
from portal.models import Message, Submission, preload
from portal.moderation import earlier_versions, messages, permissions, threads
from portal.policy import scopes
from portal.views.web import errors, identity

PAGE_SIZE = 20

blueprint = Blueprint("thread", __name__)


def context(submission: Submission) -> dict[str, Any]:
    """What the thread's template needs. Showing a thread marks it as read."""
    policy = identity.policy()
    page = paging.page(
        messages.thread(policy, submission),
        messages.NEWEST_FIRST,
        cursor=request.args.get("cursor"),
        limit=PAGE_SIZE,
    )
    preload(page.items, Message.author)
    return {
        "thread": page,
        "versions": earlier_versions.format_versions(policy, page.items),
        "new_messages": messages.mark_read(policy, submission),
        "may_write": threads.may_write(policy, submission),
        "moderates": permissions.moderates(policy, submission),
        "editable": threads.editable(policy, submission),
    }


@blueprint.get("/submissions/<int:submission_id>/thread")
def show(submission_id: int) -> str:
    return _render(submission_id)


@blueprint.post("/submissions/<int:submission_id>/messages")
def write(submission_id: int) -> ResponseReturnValue:
    text, note = request.form.get("text"), "note" in request.form
    return _perform(submission_id, partial(threads.write, submission_id, text, note=note))


@blueprint.post("/messages/<int:message_id>/edit")
def edit(message_id: int) -> ResponseReturnValue:
    message = scopes.one(scopes.messages(identity.policy()), message_id)
    text = request.form.get("edited_text")
    return _perform(message.submission_id, partial(threads.edit, message.id, text))


@blueprint.post("/messages/<int:message_id>/remove")
def remove(message_id: int) -> ResponseReturnValue:
    message = scopes.one(scopes.messages(identity.policy()), message_id)
    return _perform(message.submission_id, partial(threads.remove, message.id))


def _is_fetched() -> bool:
    return "X-Piece" in request.headers


def _perform(submission_id: int, step: Callable[..., object]) -> ResponseReturnValue:
    try:
        step(actor=identity.actor())
    except NotFound:
        raise
    except Refusal as refusal:
        error = " ".join(getattr(refusal, "fields", {}).values()) or str(refusal)
        return _render(submission_id, error), errors.status_of(refusal)
    if _is_fetched():
        return _render(submission_id)
    return redirect(url_for("submission.show", submission_id=submission_id))


def _render(submission_id: int, error: str | None = None) -> str:
    """The thread alone for a script, and on a page of its own for a browser without one."""
    submission = permissions.load(identity.policy(), submission_id)
    return render_template(
        "moderation/submission/thread_fragment.html"
        if _is_fetched()
        else "moderation/submission/thread_page.html",
        submission=submission,
        thread_error=error,
        **context(submission),
        counts=messages.counts(identity.policy(), [submission]),
    )
