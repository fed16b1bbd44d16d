"""What administrators set: settings, standing levels, targets, actions, roles and statuses."""

import dataclasses
from decimal import Decimal
from typing import Any

from flask import flash, redirect, url_for
from flask.typing import ResponseReturnValue
from flask_admin import expose
from wtforms import BooleanField

from portal import settings
from portal.access import definitions, standing_levels
from portal.audit import log
from portal.core.i18n import _
from portal.core.i18n import lazy_gettext as lazy
from portal.models import Action, Level, Role, RoleId, Status, StatusId, Target
from portal.overview import first_steps
from portal.settings.system_tables import SystemTable
from portal.views.admin import filters, forms
from portal.views.admin.section import Heading, Section
from portal.views.admin.system_view import SystemView
from portal.views.admin.table_view import cell
from portal.views.pages.access.fields import parse_level
from portal.views.web import errors, formatting, identity
from portal.views.web.double_submit import repeatable


class SettingsView(Section):
    title, slug, icon = lazy("Settings"), "settings", "sliders"
    tab_title = lazy("General")
    permission = identity.ADMINS

    @expose("/", methods=("GET", "POST"))
    @repeatable
    def index(self) -> ResponseReturnValue:
        fields = {name: _setting_field(setting) for name, setting in settings.declared().items()}
        groups = {
            g.title: [field.name for field in dataclasses.fields(g)] for g in settings.groups()
        }
        form = forms.for_editing(fields, settings.all_values())
        if form.validate_on_submit():
            with errors.shown_on(form):
                settings.change(forms.changed(form, fields), actor=identity.actor())
                flash(_("Saved."), "success")
                return redirect(self.home())
        return self.render("settings/settings.html", form=form, groups=groups)

    @expose("/keep-defaults/", methods=("POST",))
    def keep_defaults(self) -> ResponseReturnValue:
        first_steps.keep_defaults(actor=identity.actor())
        message = _("The policy stays as it is. You can change it under Settings at any time.")
        flash(message, "success")
        return redirect(url_for("start.index"))


def _setting_field(setting: dataclasses.Field[Any]) -> Any:
    label, options = setting.metadata["label"], setting.metadata["form"]
    if type(setting.default) is bool:
        return BooleanField(label)
    if "choices" in options:
        return forms.choice(label, **options)
    if mode := {Decimal: "decimal", int: "numeric"}.get(type(setting.default)):
        return forms.text(label, inputmode=mode, **options)
    return (forms.textarea if "rows" in options else forms.text)(label, **options)


class StandingLevelsView(Section):
    title, slug = lazy("Standing levels"), "standing_levels"
    tab_of = "settings"
    permission = identity.ADMINS

    @expose("/", methods=("GET", "POST"))
    @repeatable
    def index(self) -> ResponseReturnValue:
        roles = list(Role.select().where(Role.id != RoleId.ADMIN).order_by(Role.id))
        targets = [target.name for target in Target.select().order_by(Target.name)]
        present = standing_levels.table()
        cells = {f"{role.id}/{target}": (role.id, target) for role in roles for target in targets}
        levels = [("", _("No access")), *filters.choices_of(Level)]
        form = forms.for_editing(
            {name: forms.choice("", levels) for name in cells},
            {name: log.json_value(present.get(cell)) for name, cell in cells.items()},
        )
        if form.validate_on_submit():
            changed = forms.changed(form, cells).items()
            chosen = {cells[name]: parse_level(raw) if raw else None for name, raw in changed}
            standing_levels.change(chosen, actor=identity.actor())
            flash(_("Saved."), "success")
            return redirect(self.home())
        return self.render("settings/standing_levels.html", form=form, roles=roles, targets=targets)


class DefinitionView(SystemView):
    tab_of = "settings"
    permission = identity.ADMINS
    column_formatters = {"name": cell(lambda row: row)}
    column_searchable_list = ("name",)
    empty_text = ""

    def row_title(self, row: Any) -> str:
        return str(formatting.show(row))


class TargetView(DefinitionView):
    title, slug, icon = lazy("Targets"), "targets", "bullseye"
    rules = definitions.targets
    create_view = delete_view = None
    column_list = column_details_list = ("name", "four_eyes", "settle_by_reviews")
    column_descriptions = {
        "four_eyes": lazy("Hold everybody's changes, even a moderator's own."),
        "settle_by_reviews": lazy("Let a clear lead in reviews confirm or deny a change."),
    }
    column_filters = ("four_eyes", "settle_by_reviews")


class ActionView(DefinitionView):
    title, slug, icon = lazy("Actions"), "actions", "lightning"
    rules = definitions.actions
    create_title = lazy("New action")
    column_list = column_details_list = ("name", "reward")
    column_descriptions = {"reward": lazy("The points that a validated submission pays.")}
    column_filters = (filters.yes_or_no("pays", lazy("Pays points"), Action.reward > 0),)


class RoleView(DefinitionView):
    title, slug, icon = lazy("Roles"), "roles", "person-badge"
    rules: SystemTable[Any] = definitions.roles
    create_title = lazy("New role")
    column_list = column_details_list = ("name", "key")
    column_descriptions = {"key": lazy("One letter.")}
    column_filters = (filters.yes_or_no("seeded", lazy("Built in"), Role.id << list(RoleId)),)


class StatusView(RoleView):
    title, slug, icon = lazy("Statuses"), "statuses", "toggles"
    rules = definitions.statuses
    create_title = lazy("New status")
    column_filters = (filters.yes_or_no("seeded", lazy("Built in"), Status.id << list(StatusId)),)


SECTIONS = (
    (Heading.ADMINISTRATION, 10, SettingsView),
    (Heading.ADMINISTRATION, 20, StandingLevelsView),
    (Heading.ADMINISTRATION, 30, TargetView),
    (Heading.ADMINISTRATION, 40, ActionView),
    (Heading.ADMINISTRATION, 50, RoleView),
    (Heading.ADMINISTRATION, 60, StatusView),
)
