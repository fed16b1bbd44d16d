"""The editor of a statement's text.

Every button posts the whole form and gets the whole page back, so it works without a script. With
one, the page posts in the background and replaces the parts that have changed.
"""

import secrets

from flask import flash, g, render_template, request
from flask.typing import ResponseReturnValue
from werkzeug.datastructures import MultiDict

from portal.core.errors import Conflict, Invalid, NotAllowed
from portal.core.i18n import _
from portal.statements import letters, markup
from portal.statements.arrangement import Entry
from portal.statements.definition import STATEMENT_DATA, Definition
from portal.statements.permissions import Ability
from portal.views.pages.statements import listing, page
from portal.views.web import identity

blueprint = listing.GuardedBlueprint("statement_text", Ability.READ)

Entries = dict[str, Entry]
"""By a key that stays with an entry while it moves."""

PLAIN_TYPES = ("text", "newline", "pagebreak")


@blueprint.route("/statements/<int:id>/<task>/text", methods=("GET", "POST"))
def edit(id: int, task: str) -> ResponseReturnValue:
    statement = page.open_for_editing(id, task, Ability.EDIT_TEXT)
    draft = letters.draft_of(statement)
    entries = {f"e{number}": entry for number, entry in enumerate(draft.arrangement.blocks)}
    passages = dict(zip(entries, draft.passages, strict=True))
    version, refusal = draft.version, None

    is_unsaved = request.method == "POST" or bool(request.form)  # or a draft is being opened
    if is_unsaved:
        command = "save" if "reclaim" in request.form else request.form.get("do", "preview")
        command = command if request.method == "POST" else "preview"
        entries = _rearranged(
            _entries_from_form(request.form, draft.definition), command, draft.definition
        )
        raw = {"blocks": [entry.model_dump(warnings=False) for entry in entries.values()]}
        passages, version = {}, request.form.get("version", version, int)
        try:
            passages = dict(zip(entries, letters.draft_of(statement, raw).passages, strict=True))
            if command == "save":
                page.reclaim_if_asked(id, task)
                letters.save(id, task, raw, actor=identity.actor(), version=version)
                flash(_("Saved."), "success")
                return page.back_to(id)
        except (Conflict, Invalid, NotAllowed) as error:
            g.refusal, refusal = error, str(error)
            if isinstance(error, Conflict) and statement.task == task and version != draft.version:
                version = draft.version
                refusal += " " + _("Saving again replaces their text with yours.")

    return render_template(
        "statements/text_editor.html",
        definition=draft.definition,
        arranged=entries,
        passages=passages,
        version=version,
        refusal=refusal,
        data=STATEMENT_DATA,
        parse=markup.parse,
        is_unsaved=is_unsaved,
        **page.claim_context(page.load(id), task),
    )


def _entries_from_form(form: "MultiDict[str, str]", definition: Definition) -> Entries:
    """The entries as they were typed, unchecked, so that they can be shown again."""
    entries = {}
    for key in form.getlist("entry"):
        if entry := _new_entry(form.get(f"{key}.kind", ""), definition):
            entry.addNewline = f"{key}.gap" in form
            if entry.type == "text":
                entry.replacement = _field_text(form, f"{key}.text")
            given = {
                name: _field_text(form, f"{key}.{name}")
                for name in entry.open_placeholders(definition)
            }
            entry.placeholderValues = {name: value for name, value in given.items() if value}
            entries[key] = entry
    return entries


def _field_text(form: "MultiDict[str, str]", name: str) -> str:
    return form.get(name, "").replace("\r\n", "\n")


def _new_entry(kind: str, definition: Definition) -> Entry | None:
    """`kind` is a plain type, or `block:` and an id."""
    if kind in PLAIN_TYPES:
        return Entry.model_validate({"type": kind, "addNewline": kind == "text"})
    if (name := kind.removeprefix("block:")) in definition.blocks:
        return Entry(type="block", textblockId=name, addNewline=True)
    return None


def _rearranged(entries: Entries, command: str, definition: Definition) -> Entries:
    verb, _colon, subject = command.partition(":")
    keys = list(entries)
    if verb == "add" and (entry := _new_entry(subject, definition)):
        return entries | {f"e{secrets.token_hex(4)}": entry}
    if verb in ("up", "down", "remove") and subject in entries:
        index = keys.index(subject)
        keys.remove(subject)
        if verb != "remove":
            keys.insert(max(0, index - 1) if verb == "up" else index + 1, subject)
    return {key: entries[key] for key in keys}
