"""The editor of the text-block definition. Each step that is saved makes a version."""

from collections.abc import Callable
from typing import Any

from flask import flash, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue
from flask_wtf import FlaskForm
from wtforms import HiddenField

from portal.core import parsers
from portal.core.errors import Invalid
from portal.core.i18n import _
from portal.models import preload
from portal.models.statements import DefinitionVersion
from portal.policy import scopes
from portal.statements import definition_versions, json_documents, markup
from portal.statements.definition import STATEMENT_DATA, quoted
from portal.statements.permissions import Ability
from portal.views.admin import forms
from portal.views.pages.statements import listing
from portal.views.web import errors, identity
from portal.views.web.downloads import download

blueprint = listing.GuardedBlueprint(
    "text_blocks", Ability.CONFIGURE, "/statement-setup/text-blocks"
)

SHOWN_VERSIONS = 10

Json = dict[str, Any]


@blueprint.get("/")
def index() -> str:
    version = definition_versions.current()
    latest = definition_versions.versions(identity.policy()).order_by(DefinitionVersion.id.desc())
    versions = list(latest.where(DefinitionVersion.created_at.is_null(False)).limit(SHOWN_VERSIONS))
    preload(versions, DefinitionVersion.created_by)
    return _page(
        "blocks",
        version=version,
        versions=versions,
        definition=definition_versions.parsed(version),
        parse=markup.parse,
        quoted=quoted,
    )


@blueprint.get("/export")
def export() -> ResponseReturnValue:
    version = definition_versions.load(identity.policy(), request.args.get("version"))
    content = json_documents.dumps(version.document).encode()
    return download(f"text-blocks-{version.id}.json", content, "application/json")


@blueprint.route("/import", methods=("GET", "POST"))
def import_() -> ResponseReturnValue:
    form = forms.build({})
    if form.validate_on_submit():
        with errors.shown_on(form):
            file = request.files.get("file")
            raw = json_documents.loads(file.read() if file else request.form.get("json", ""))
            return _saved(definition_versions.save(raw, actor=identity.actor()))
    return _page("import", form=form)


@blueprint.post("/restore")
def restore() -> ResponseReturnValue:
    return _saved(_save(_base_document(request.form.get("version"))))


@blueprint.post("/arrange")
def arrange() -> ResponseReturnValue:
    """Move or delete a group or block, or delete a list of choices or a fixed text."""
    document, verb = _base_document(request.form.get("base")), request.form.get("do")
    anchor = None
    if part := request.form.get("part"):
        if part not in ("selects", "texts"):
            raise scopes.not_found()
        document[part].pop(request.form.get("name"), None)
    else:
        items, index = document["groups"], _index(document["groups"], "group")
        anchor = f"group-{index}"
        if "block" in request.form:
            items = items[index]["blocks"]
            index = _index(items, "block")
        if verb == "delete":
            del items[index]
        else:
            items.insert(max(0, index - 1) if verb == "up" else index + 1, items.pop(index))
    return _saved(_save(document), anchor)


@blueprint.route("/group", methods=("GET", "POST"))
def group() -> ResponseReturnValue:
    document = _base_document(request.values.get("base"))
    edited = _item(document["groups"], "group", {"name": "", "blocks": []})
    form = _form({"name": forms.text(_("Name"), required=True)}, edited)

    def change() -> None:
        edited["name"] = _required(form, "name")

    return _edit(form, document, change, _("Group"))


@blueprint.route("/block", methods=("GET", "POST"))
def block() -> ResponseReturnValue:
    document = _base_document(request.values.get("base"))
    blocks = document["groups"][_index(document["groups"], "group")]["blocks"]
    edited = _item(blocks, "block", {"id": "", "text": "", "requires": [], "excludes": []})
    others = [other for other in blocks if other is not edited]
    fields = {
        "id": forms.text(_("Id"), _("A short name, by which rules know the block."), required=True),
        "text": forms.textarea(_("Text"), rows=6, required=True),
    }
    form = _form(fields, edited)

    def change() -> None:
        sent = request.form
        rules = [(kind, sent.getlist(f"ids-{n}")) for n, kind in enumerate(sent.getlist("rule"))]
        edited["requires"] = [{"type": kind, "ids": ids} for kind, ids in rules if ids]
        edited["excludes"] = sent.getlist("excludes")
        edited["text"] = _required(form, "text")
        _rename_block(edited, _required(form, "id"), others)

    return _edit(form, document, change, _("Text block"), edited=edited, others=others)


@blueprint.route("/<any(selects, texts):part>", methods=("GET", "POST"))
def wording(part: str) -> ResponseReturnValue:
    document, old = _base_document(request.values.get("base")), request.args.get("name")
    if part == "texts":
        heading, text = _("Fixed text"), document[part].get(old, "")
        field = forms.textarea(_("Text"), rows=6, required=True)
    else:
        heading = _("List of choices")
        text = _format_choices(document[part].get(old, {}))
        hint = _("One choice on each line: a short handle, “=”, and the text that it prints.")
        field = forms.textarea(_("Choices"), hint, rows=6, required=True)
    fields = {"name": forms.text(_("Name"), required=True), "text": field}
    form = _form(fields, {"name": old, "text": text})

    def change() -> None:
        name, typed = _required(form, "name"), _required(form, "text")
        value = typed if part == "texts" else _parse_choices(typed)
        _put(document[part], name, value, replacing=old)

    return _edit(form, document, change, heading)


def _base_document(number: str | None) -> Json:
    """The version that the page showed, to which the indexes in its form refer."""
    version = definition_versions.load(identity.policy(), number or None)
    return definition_versions.parsed(version).model_dump()


def _index(items: list[Json], name: str) -> int:
    index = request.values.get(name, -1, int)
    if index not in range(len(items)):
        raise scopes.not_found()
    return index


def _item(items: list[Json], name: str, new: Json) -> Json:
    """The item that the URL names, or else a new one at the end."""
    if name in request.args:
        return items[_index(items, name)]
    items.append(new)
    return new


def _rename_block(block: Json, name: str, others: list[Json]) -> None:
    """Rename a block, also in the rules of the others in its group."""
    old, block["id"] = block["id"], name
    for other in others:
        for ids in (other["excludes"], *(rule["ids"] for rule in other["requires"])):
            ids[:] = [name if block_id == old else block_id for block_id in ids]


def _put(named: Json, name: str, value: object, *, replacing: str | None) -> None:
    """Store a fixed text or a list of choices, perhaps under a new name."""
    if name != replacing:
        if any(form in named and form != replacing for form in parsers.unicode_forms(name)):
            raise Invalid.at({"name": _("This name is taken.")})
        named.pop(replacing or "", None)
    named[name] = value


def _format_choices(choices: dict[str, str]) -> str:
    return "\n".join(f"{key} = {text}".replace("\n", "\\n") for key, text in choices.items())


def _parse_choices(typed: str) -> dict[str, str]:
    choices: dict[str, str] = {}
    for number, line in enumerate(typed.split("\n"), start=1):
        handle, equals, text = (part.strip() for part in line.partition("="))
        if line.strip() and (not handle or not equals or handle in choices):
            cause = _("Line %(line)d needs a handle of its own, followed by “=”.", line=number)
            raise Invalid.at({"text": cause})
        if handle:
            choices[handle] = text
    return choices


def _form(fields: dict[str, Any], shown: Json) -> FlaskForm:
    base = request.args.get("base") or definition_versions.current().id
    return forms.build({**fields, "base": HiddenField()}, {**shown, "base": base})


def _required(form: FlaskForm, name: str) -> str:
    if not (typed := (form[name].data or "").strip()):
        raise Invalid.at({name: _("This is required.")})
    return typed.replace("\r\n", "\n")


def _save(document: Json) -> DefinitionVersion:
    """The editor names blocks, so the JSON paths are left out of a refusal."""
    try:
        return definition_versions.save(
            document, actor=identity.actor(), base=request.values.get("base") or None
        )
    except Invalid as refusal:
        raise Invalid(" ".join(refusal.fields.values()) or str(refusal)) from None


def _edit(
    form: FlaskForm, document: Json, change: Callable[[], None], heading: str, **context: Any
) -> ResponseReturnValue:
    if form.validate_on_submit():
        with errors.shown_on(form):
            change()
            return _saved(_save(document))
    return _page("item_form", form=form, heading=heading, document=document, **context)


def _saved(version: DefinitionVersion, anchor: str | None = None) -> ResponseReturnValue:
    message = _("Saved. Statements that are drafted from now on use version %(n)d.", n=version.id)
    flash(message, "success")
    return redirect(url_for(".index", _anchor=anchor))


def _page(template: str, **context: Any) -> str:
    return render_template(
        f"statements/setup/{template}.html",
        section="statement_setup",
        data=STATEMENT_DATA,
        **context,
    )
