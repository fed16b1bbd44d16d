"""The form in which the proposal for a new table is corrected."""

from typing import Any

from flask import request
from flask_wtf import FlaskForm
from wtforms import BooleanField

from portal.core.i18n import _
from portal.db.field_settings import FieldType
from portal.imports import table_uploads
from portal.imports.proposal import ITSELF, Proposal, ProposedField, split_type
from portal.models import Values, labels
from portal.models.uploads import Upload
from portal.records import made_tables
from portal.views.admin import forms
from portal.views.pages.imports import reading

AXES = ("latitude", "longitude")
PLAIN_TYPES = [
    kind.value for kind in FieldType if kind not in (FieldType.REFERENCE, FieldType.FILE)
]
NOTHING = Proposal([], [], 0)


def type_label(chosen: str) -> str:
    field_type, target = split_type(chosen)
    if target == ITSELF:
        return _("Record of this table")
    if target:
        return _("Record of %(target)s", target=labels.target(target))
    return str(field_type.label)


def label_field() -> Any:
    longest = made_tables.LONGEST_LABEL
    return forms.text(_("Name of the table"), required=True, maxlength=longest, autocomplete="off")


def build(upload: Upload, proposal: Proposal) -> FlaskForm:
    """It shows what was chosen last, even if no proposal could be made of that."""
    corrections = table_uploads.corrections_of(upload)
    fields = {"label": label_field(), **_reading_fields(upload, proposal)}
    data = reading.chosen(upload) | {"label": (upload.new_table or {})["label"]}
    plain = {kind: type_label(kind) for kind in PLAIN_TYPES}
    for field in proposal.fields:
        name, heading = field.name, field.heading or field.label
        chosen = corrections.types.get(name, field.type)
        special = (chosen, field.proposed, *(offer.type for offer in field.offers))
        types = plain | {kind: type_label(kind) for kind in special}
        fields |= {
            f"keep-{name}": BooleanField(_("Keep %(column)s", column=heading)),
            f"label-{name}": forms.text(_("Label of %(column)s", column=heading)),
            f"type-{name}": forms.choice(_("Type of %(column)s", column=heading), types.items()),
        }
        data |= {
            f"keep-{name}": name not in corrections.left_out,
            f"label-{name}": corrections.labels.get(name, field.label),
            f"type-{name}": chosen,
        }
    if proposal.fields:
        fields |= _record_fields(upload, proposal)
    return forms.build(fields, data | _record_choices(upload, proposal))


def accepted_offer() -> tuple[str, str, Values]:
    """The field and type of an offer whose button was pressed, and the option that it answers."""
    if "answer" not in request.form:
        name, _colon, offered = request.form.get("accept", "").partition(":")
        return name, offered, {}
    option, value, name, offered = [*request.form["answer"].split(":", 3), "", "", ""][:4]
    return name, offered, {option: value} if option in reading.OPTIONS else {}


def entered(form: FlaskForm, upload: Upload, proposal: Proposal) -> Values:
    """What was sent, as `table_uploads.correct` takes it. What is untouched stays a proposal."""
    raw: Values = forms.entered(form, ["label"]) | {"options": reading.entered(form)}
    sent = [field for field in proposal.fields if form[f"type-{field.name}"].raw_data]
    if not sent:
        return raw
    accepted, offered, answer = accepted_offer()
    raw["options"] |= answer
    earlier = table_uploads.corrections_of(upload)
    corrections: Values = {"types": {}, "labels": {}, "left_out": []}
    for field in sent:
        name = field.name
        chosen = offered if name == accepted else form[f"type-{name}"].data
        if chosen != field.proposed:
            corrections["types"][name] = chosen
        if (label := form[f"label-{name}"].data) != field.label or name in earlier.labels:
            corrections["labels"][name] = label
        if not form[f"keep-{name}"].data:
            corrections["left_out"].append(name)

    shown = _record_choices(upload, proposal)
    chosen = shown | forms.entered(form, shown)
    changed = {name for name in shown if chosen[name] != shown[name]}
    titles = [name for name in shown if name.startswith("title-")]
    if changed & {*titles}:
        corrections["title_fields"] = list(dict.fromkeys(chosen[name] for name in titles))
    if changed & {*AXES}:
        corrections["location"] = {axis: chosen[axis] for axis in AXES}
    if "key" in changed:
        raw["options"] |= {"key": chosen["key"], "no_key": not chosen["key"]}
    return raw | {"corrections": corrections}


def _reading_fields(upload: Upload, proposal: Proposal) -> dict[str, Any]:
    needed = (offer.needs or "" for field in proposal.fields for offer in field.offers)
    notes = (note for field in proposal.fields for note in field.notes)
    named = reading.named_in([upload.problem, *proposal.notes, *notes])
    wanted = {"decimal", "dates", *proposal.questions, *proposal.inferred, *needed, *named}
    return reading.fields(upload, proposal.sheets, wanted, proposal.sheet)


def _record_choices(upload: Upload, proposal: Proposal) -> dict[str, str]:
    """What the controls for a record's title, location and key show."""
    names = {field.name for field in proposal.fields if not field.left_out}
    corrections = table_uploads.corrections_of(upload)
    titles, location = corrections.title_fields, corrections.location
    if titles is None or not names.issuperset(titles):
        titles = proposal.title_fields
    if location is None or not names.issuperset(location.values()):
        location = proposal.location or {}
    key = upload.options.get("key")
    return {
        **{
            f"title-{place}": name
            for place, name in enumerate([*titles, "", ""][: max(len(titles), 2)])
        },
        **{axis: location.get(axis, "") for axis in AXES},
        "key": (key if key in names else proposal.import_key) or "",
    }


def _record_fields(upload: Upload, proposal: Proposal) -> dict[str, Any]:
    shown = _record_choices(upload, proposal)
    fields = {}
    for name, chosen in shown.items():
        fitting = (f for f in proposal.fields if f.name == chosen or _can_be(name, f))
        choices = [("", "–"), *((field.name, field.label) for field in fitting)]
        label, hint = {
            "title-0": (_("A record is named by"), _("Lists and the log show this.")),
            "latitude": (_("Latitude"), _("With both, the table gets a map.")),
            "longitude": (_("Longitude"), ""),
            "key": (_("Later imports match on"), _("A field whose values all differ.")),
        }.get(name, (_("and by"), ""))
        fields[name] = forms.choice(label, choices, hint)
    return fields


def _can_be(role: str, field: ProposedField) -> bool:
    return not field.left_out and (field.is_distinct or role != "key")
