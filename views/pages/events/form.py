"""The form of an event, with the actions that its state offers."""

import json
from typing import Any

from flask import flash, request, url_for
from flask_wtf import FlaskForm
from wtforms import BooleanField, HiddenField

from portal.accounts import users
from portal.core.errors import Invalid
from portal.core.i18n import _
from portal.events import fields, lifecycle, permissions, states
from portal.events.states import Step
from portal.models import Values
from portal.models.events import CommunityEvent
from portal.views.admin import forms
from portal.views.admin.editable_view import EditableView
from portal.views.pages.events import formatting
from portal.views.web import identity

NAMES = (*fields.DETAILS, "presenters")


class EventEditor(EditableView):
    form_template = "events/form.html"

    def create_form(self) -> FlaskForm:
        mine = {"presenters": [identity.actor().username], "timezone": identity.zone().key}
        return _form({**fields.DEFAULTS, **mine, "date": request.args.get("date")})

    def edit_form(self, event: CommunityEvent) -> FlaskForm:
        return _form(fields.values_of(event))

    def form_context(self, action: str, event: CommunityEvent | None) -> dict[str, Any]:
        if event is None:
            return {"event": None, "step": None, "why_not_unpublish": None}
        step = next(iter(states.TABLE.steps(event)), None)
        why_not = str(states.TABLE.refusal(event, Step.UNPUBLISH)) if step is Step.CANCEL else None
        return {"event": event, "step": step, "why_not_unpublish": why_not}

    def create_model(self, form: FlaskForm) -> str:
        event = lifecycle.create(forms.entered(form, NAMES), actor=identity.actor())
        return _saved(event, _("The draft is saved."))

    def update_model(self, form: FlaskForm, event: CommunityEvent) -> str:
        raw, base = forms.entered(form, NAMES), forms.json_object(form.base.data)
        if step := request.form.get("step"):
            if step not in list(Step):
                raise Invalid(_("This form is damaged. Reload the page and try again."))
            raw |= [states.FLAGS[Step(step)]]
        try:
            event = lifecycle.change(event.id, raw, actor=identity.actor(), base=base)
        except lifecycle.ChangedMeanwhile as clash:
            form.base.data = json.dumps(base | clash.present)
            raise
        texts = {
            Step.PUBLISH: _("The event is published."),
            Step.UNPUBLISH: _("It is a draft again."),
        }
        return _saved(event, texts.get(Step(step), _("Saved.")) if step else _("Saved."))


def _saved(event: CommunityEvent, message: str) -> str:
    flash(message, "success")
    if event.is_over:
        flash(_("This event lies in the past."), "warning")
    is_mine = permissions.may_edit(identity.policy(), event)
    return formatting.url_of(event) if event.published or is_mine else url_for("events.index_view")


def _form(shown: Values) -> FlaskForm:
    zones = [(name, name) for name in users.time_zones()]
    minutes: dict[str, Any] = {"type": "number", "min": fields.SHORTEST, "max": fields.LONGEST}
    leisure_hint = _("It needs no registration. Any other event is working time.")
    form_fields = {
        "title": forms.text(_("Title"), required=True),
        "place": forms.text(_("Place")),
        "description": forms.textarea(_("Description"), rows=4),
        "date": forms.text(_("Date"), type="date", required=True),
        "time_begin": forms.text(_("Start time"), type="time", required=True),
        "timezone": forms.choice(_("Time zone"), zones),
        "duration": forms.text(_("Duration in minutes"), required=True, **minutes),
        "presenters": forms.text(
            _("Presenters"), _("Usernames, with commas between them."), required=True
        ),
        "maximum_participants": forms.text(
            _("Maximum participants"), type="number", min=1, required=True
        ),
        "leisure": BooleanField(_("Leisure"), description=leisure_hint),
        "base": HiddenField(),
    }
    typed = {"presenters": ", ".join(shown["presenters"]), "base": json.dumps(shown)}
    return forms.build(form_fields, shown | typed)
