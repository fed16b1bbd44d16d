"""The view of a small system table, whose rules are a `SystemTable`."""

from typing import Any

from flask import flash, request
from flask_wtf import FlaskForm

from portal.audit import log
from portal.core.i18n import _
from portal.db.columns import Column
from portal.policy.policy import Policy
from portal.settings.system_tables import SystemTable
from portal.views.admin import forms
from portal.views.admin.editable_view import EditableView
from portal.views.web import identity


class SystemView(EditableView):
    rules: SystemTable[Any]

    def __init__(self) -> None:
        self.model = self.rules.model
        super().__init__()

    def field(self, name: str) -> Any:
        """The form field for a column; None leaves it out."""
        column = Column.from_field(getattr(self.model, name))
        return forms.for_column(column, self.column_descriptions.get(name, ""))

    def scope(self, policy: Policy) -> Any:
        return self.rules.select(policy)

    def get_one(self, id: str | None) -> Any:
        return self.rules.load(identity.policy(), id)

    def may_create(self) -> bool:
        return self.rules.extensible

    def may_edit(self, row: Any) -> bool:
        return self.rules.may_write(identity.policy(), row) and bool(self._changeable(row))

    def may_delete(self, row: Any) -> bool:
        return self.rules.may_write(identity.policy(), row) and not self.rules.is_seeded(row)

    def create_form(self) -> FlaskForm:
        return self._form(self.form_names(self.rules.parsers), self._shown(self.model()))

    def edit_form(self, row: Any) -> FlaskForm:
        return self._form(self._changeable(row), self._shown(row))

    def create_model(self, form: FlaskForm) -> str:
        raw = forms.entered(form, self.rules.parsers)
        return self.saved(self.rules.add(raw, actor=identity.actor()))

    def update_model(self, form: FlaskForm, row: Any) -> str:
        raw = forms.changed(form, self.rules.parsers)
        return self.saved(self.rules.change(row.get_id(), raw, actor=identity.actor()))

    def delete_model(self, form: FlaskForm, row: Any) -> str:
        self.rules.remove(row.get_id(), actor=identity.actor())
        flash(_("Deleted."), "success")
        return self.home()

    def _changeable(self, row: Any) -> list[str]:
        return self.form_names(n for n in self.rules.parsers if n not in self.rules.fixed(row))

    def _shown(self, row: Any) -> dict[str, Any]:
        shown = log.snapshot(row, (name for name in self.rules.parsers if name != "user"))
        lists = {name: "\n".join(value) for name, value in shown.items() if isinstance(value, list)}
        return {**shown, **lists, "user": request.args.get("user", identity.actor().username)}

    def _form(self, names: list[str], data: dict[str, Any]) -> FlaskForm:
        return forms.for_editing({name: f for name in names if (f := self.field(name))}, data)
