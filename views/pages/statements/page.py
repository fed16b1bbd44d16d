"""One statement: its page, the steps of its tasks, and its files."""

import json
from collections.abc import Callable
from typing import Any

from flask import flash, g, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue
from wtforms import HiddenField

from portal.audit import log
from portal.core.errors import Conflict, Invalid, NotAllowed
from portal.core.i18n import _
from portal.models import LogEntry, labels, preload
from portal.models.statements import Statement, StatementFile, Task
from portal.moderation import claim_rules
from portal.policy import scopes
from portal.statements import (
    attachments,
    claims,
    departments,
    details,
    dispatch,
    letters,
    permissions,
    workflow,
)
from portal.statements.permissions import Ability
from portal.views.admin import forms
from portal.views.pages.statements import listing
from portal.views.web import errors, identity, request_limits
from portal.views.web.downloads import download

blueprint = listing.GuardedBlueprint("statement", Ability.READ, "/statements/<int:id>")

SHOWN_STEPS = 100
STEPS: dict[str, Callable[..., Statement]] = {
    "release": claims.release,
    "decline": workflow.decline,
    "send": dispatch.by_mail,
    "mark-sent": dispatch.by_post,
}


def load(statement_id: int) -> Statement:
    return permissions.load(identity.policy(), statement_id)


def back_to(statement_id: int, anchor: str | None = None) -> ResponseReturnValue:
    return redirect(url_for("statement.show", id=statement_id, _anchor=anchor))


def open_for_editing(statement_id: int, task: str, ability: Ability) -> Statement:
    """Load a statement for a form. A sent form needs no claim here, so no typed text is lost."""
    if request.method == "GET" and not request.form:  # or a draft is being opened
        return permissions.load_for(identity.policy(), statement_id, task, ability)
    if not permissions.role_allows(identity.policy(), task, ability):
        raise NotAllowed(_("None of your statement roles allows this."))
    return load(statement_id)


def reclaim_if_asked(statement_id: int, task: str) -> None:
    if "reclaim" in request.form:
        claims.claim(statement_id, task, actor=identity.actor(), take_over=True)


def claim_context(statement: Statement, task: str) -> dict[str, Any]:
    """The template context for the claim notice on an edit page."""
    policy = identity.policy()
    may_claim = statement.task == task and bool(permissions.allowed_with_claim(policy, statement))
    return {
        "statement": statement,
        "task": task,
        "section": "statements",
        "may_claim": may_claim,
        "is_lost": not (may_claim and claim_rules.is_claimant(policy, statement)),
    }


@blueprint.get("")
def show(id: int) -> str:
    policy, statement = identity.policy(), load(id)
    files = list(attachments.without_content(statement))
    steps = list(log.entries_about(statement).order_by(LogEntry.id.desc()).limit(SHOWN_STEPS))
    preload(files, StatementFile.added_by)
    preload(steps, LogEntry.user)
    possible = permissions.allowed_with_claim(policy, statement)
    allowed, parts = permissions.allowed(policy, statement), departments.involved(statement)
    return render_template(
        "statements/page.html",
        section="statements",
        statement=statement,
        Ability=Ability,
        Task=Task,
        allowed=allowed,
        may_claim=bool(possible),
        is_awaited=statement.task is not Task.CONTRIBUTE or Ability.MARK_DONE in possible,
        took_part=permissions.role_allows(policy, statement.task, Ability.SEND_BACK),
        tasks=workflow.tasks_of(statement),
        due=listing.due(statement),
        names=details.LABELS,
        missing=details.missing(statement),
        parts=parts,
        my_parts=[p for p in parts if not p.done_at and p.group_id in policy.group_ids],
        draft=letters.draft_of(statement),
        files=[(file, attachments.may_edit(policy, allowed, file)) for file in files],
        left_in_mail=attachments.left_in_mail(statement),
        may_read_mail=permissions.may(policy, Ability.READ_INBOX),
        comments=list(workflow.comments(statement)),
        steps=steps,
        outgoing=dispatch.latest_mail(statement) if statement.task is Task.DISPATCH else None,
        no_mail=dispatch.why_not_by_mail(statement) if Ability.DISPATCH in allowed else None,
    )


@blueprint.post("/<task>/claim")
def claim(id: int, task: str) -> ResponseReturnValue:
    claims.claim(id, task, actor=identity.actor(), take_over="take_over" in request.form)
    return back_to(id)


@blueprint.route("/<task>/notice", methods=("GET", "POST"))
def notice(id: int, task: str) -> str:
    """Whether an open edit page still has its claim. Typing posts here, which renews it."""
    state = claim_context(load(id), task)
    if request.method == "POST" and not state["is_lost"]:
        claims.claim(id, task, actor=identity.actor())
    return render_template("statements/claim_notice.html", **state)


@blueprint.post(f"/<task>/<any({', '.join(map(repr, STEPS))}):step>")
def take_step(id: int, task: str, step: str) -> ResponseReturnValue:
    STEPS[step](id, task, actor=identity.actor())
    return back_to(id)


@blueprint.post("/<task>/complete")
def complete(id: int, task: str) -> ResponseReturnValue:
    try:
        statement = workflow.complete(id, task, actor=identity.actor())
    except Invalid as refusal:
        if not any(place.startswith("blocks[") for place in refusal.fields):
            raise Invalid(" ".join(refusal.fields.values()) or str(refusal)) from None
        flash(_("The letter is not ready. Each problem stands at its block."), "danger")
        return redirect(url_for("statement_text.edit", id=id, task=task))
    flash(_("The statement is now at “%(task)s”.", task=statement.task.label), "success")
    return back_to(id)


@blueprint.post("/<task>/done")
def mark_done(id: int, task: str) -> ResponseReturnValue:
    workflow.mark_done(id, task, actor=identity.actor(), department=request.form.get("department"))
    flash(_("Your department’s part is done."), "success")
    return back_to(id)


@blueprint.post("/<task>/comment")
def comment(id: int, task: str) -> ResponseReturnValue:
    open_for_editing(id, task, Ability.COMMENT)
    write = workflow.send_back if "send_back" in request.form else workflow.comment
    try:
        write(id, task, request.form.get("text"), actor=identity.actor())
    except (Conflict, Invalid, NotAllowed) as refusal:
        g.refusal = refusal
        flash(labels.error_message(refusal), "danger")
        return show(id)
    return back_to(id, "comments" if write is workflow.comment else None)


@blueprint.route("/<task>/details", methods=("GET", "POST"))
def edit_details(id: int, task: str) -> ResponseReturnValue:
    statement = open_for_editing(id, task, Ability.EDIT_DETAILS)
    shown = details.snapshot(statement)
    form = listing.details_form({**shown, "base": json.dumps(shown)}, base=HiddenField())
    edits_departments = permissions.role_allows(identity.policy(), task, Ability.EDIT_DEPARTMENTS)
    chosen = shown["departments"]
    if form.validate_on_submit():
        chosen = request.form.getlist("departments")
        with errors.shown_on(form):
            raw = forms.entered(form, details.LABELS)
            if edits_departments:
                raw["departments"] = chosen
            # Only what was changed here is sent, so an old form undoes nobody else's work.
            base = forms.json_object(request.form.get("base"))
            changed = {
                n: v for n, v in raw.items() if n not in base or (base[n] or "") != (v or "")
            }
            reclaim_if_asked(id, task)
            details.change(id, task, changed, actor=identity.actor())
            flash(_("Saved."), "success")
            return back_to(id)
    return render_template(
        "statements/details_form.html",
        form=form,
        departments=departments.selectable(statement) if edits_departments else None,
        chosen=chosen,
        **claim_context(load(id), task),
    )


@blueprint.get("/letter")
def letter(id: int) -> ResponseReturnValue:
    return download(*letters.pdf_of(load(id)), "application/pdf")


@blueprint.get("/bundle")
def bundle(id: int) -> ResponseReturnValue:
    return download(*dispatch.bundle(load(id)), "application/zip")


@blueprint.get("/attachments/<int:file>")
def attachment(id: int, file: int) -> ResponseReturnValue:
    row = scopes.one(attachments.with_content(load(id)), file)
    return download(row.name, bytes(row.content))


@blueprint.post("/<task>/attachments")
@request_limits.takes_files(attachments.LARGEST_FILE)
def attach(id: int, task: str) -> ResponseReturnValue:
    permissions.load_for(identity.policy(), id, task, Ability.EDIT_OWN_ATTACHMENTS)
    actor, enclosed = identity.actor(), "enclosed" in request.form
    for file in filter(None, request.files.getlist("files")):
        try:
            attachments.add(
                id, task, str(file.filename), file.read(), actor=actor, enclosed=enclosed
            )
        except Invalid as refusal:
            flash(" ".join(refusal.fields.values()), "danger")
    return back_to(id, "attachments")


@blueprint.post("/<task>/attachments/from-mail")
def fetch_attachment(id: int, task: str) -> ResponseReturnValue:
    position, name = request.form.get("position", 0, int), request.form.get("name", "")
    attachments.fetch(id, task, position, name, actor=identity.actor())
    return back_to(id, "attachments")


@blueprint.post("/<task>/attachments/<int:file>")
def change_attachment(id: int, task: str, file: int) -> ResponseReturnValue:
    if "remove" in request.form:
        attachments.remove(id, task, file, actor=identity.actor())
    else:
        attachments.enclose(id, task, file, "enclose" in request.form, actor=identity.actor())
    return back_to(id, "attachments")
