"""What administrators set: settings, standing levels, targets, actions, roles and statuses."""

import dataclasses
from collections import defaultdict
from typing import Any

from flask import flash, redirect, request
from flask.typing import ResponseReturnValue
from flask_admin import expose
from wtforms import BooleanField

from portal import settings
from portal.access import definitions, standing
from portal.errors import Invalid
from portal.i18n import _
from portal.i18n import lazy_gettext as lazy
from portal.models import Action, Level, Role, RoleId, State, Status, StatusId, Target
from portal.moderation import decisions
from portal.system_tables import SystemTable
from portal.views import failures, formatting, identity
from portal.views.pages import filters, forms
from portal.views.pages.section import Section
from portal.views.pages.system import SystemView
from portal.views.pages.table import cell


class SettingsView(Section):
    title, slug, icon = lazy("Settings"), "settings", "sliders"
    permission = identity.ADMINS

    @expose("/", methods=("GET", "POST"))
    def index(self) -> ResponseReturnValue:
        present = settings.current()
        own_texts = {
            "confirm_text": decisions.standard_text(State.CONFIRMED),
            "deny_text": decisions.standard_text(State.DENIED),
        }
        fields: dict[str, Any] = {}
        groups = defaultdict(list)
        for each in dataclasses.fields(present):
            label = each.metadata["label"]
            if each.type is bool:
                fields[each.name] = BooleanField(label)
            elif each.name in own_texts:
                fields[each.name] = forms.lines(label, placeholder=own_texts[each.name], rows=2)
            else:
                fields[each.name] = forms.text(label, placeholder=each.default or present.unit)
            groups[str(each.metadata["group"])].append(each.name)

        form = forms.build(fields, dataclasses.asdict(present))
        if form.validate_on_submit():
            with failures.shown_on(form):
                settings.change(forms.entered(form, fields), actor=identity.actor())
                flash(_("Saved."), "success")
                return redirect(self.home())
        return str(self.render("administration/settings.html", form=form, groups=groups))


class StandingLevelsView(Section):
    title, slug, icon = lazy("Standing levels"), "standing_levels", "grid-3x3"
    permission = identity.ADMINS

    @expose("/", methods=("GET", "POST"))
    def index(self) -> ResponseReturnValue:
        roles = list(Role.select().where(Role.id != RoleId.ADMIN).order_by(Role.id))
        targets = [target.name for target in Target.select().order_by(Target.name)]
        if request.method == "POST":
            cells = {
                (role.id, target): _level(request.form[name])
                for role in roles
                for target in targets
                if (name := f"{role.id}/{target}") in request.form
            }
            standing.change(cells, actor=identity.actor())
            flash(_("Saved."), "success")
            return redirect(self.home())
        page = self.render(
            "administration/standing_levels.html",
            roles=roles,
            targets=targets,
            levels=list(Level),
            cells=standing.table(),
        )
        return str(page)


def _level(raw: str) -> Level | None:
    try:
        return filters.member_of(Level, raw) if raw else None
    except ValueError as error:
        raise Invalid.at({"level": str(error)}) from None


class DefinitionView(SystemView):
    permission = identity.ADMINS
    column_searchable_list = ("name",)
    empty_text = ""

    def row_title(self, row: Any) -> str:
        return str(formatting.show(row))


class TargetView(DefinitionView):
    title, slug, icon = lazy("Targets"), "targets", "bullseye"
    rules = definitions.targets
    column_list = column_details_list = ("name", "four_eyes", "settle_by_reviews")
    column_formatters = {"name": cell(lambda row: row)}
    column_descriptions = {
        "four_eyes": lazy("Hold everybody's changes, even a moderator's own."),
        "settle_by_reviews": lazy("Let a clear lead in reviews confirm or deny a change."),
    }
    list_filters = (filters.flag(Target.four_eyes), filters.flag(Target.settle_by_reviews))


class ActionView(DefinitionView):
    title, slug, icon = lazy("Actions"), "actions", "lightning"
    rules = definitions.actions
    create_title = lazy("New action")
    column_list = column_details_list = ("name", "reward")
    column_formatters = {"name": cell(lambda row: row)}
    column_descriptions = {"reward": lazy("The points that a validated submission pays.")}
    list_filters = (filters.yes_or_no("pays", lazy("Pays points"), Action.reward > 0),)


class RoleView(DefinitionView):
    title, slug, icon = lazy("Roles"), "roles", "person-badge"
    rules: SystemTable[Any] = definitions.roles
    create_title = lazy("New role")
    column_list = column_details_list = ("name", "key")
    column_formatters = {"name": cell(lambda row: row)}
    column_descriptions = {"key": lazy("One letter.")}
    list_filters = (filters.yes_or_no("seeded", lazy("Built in"), Role.id << list(RoleId)),)


class StatusView(RoleView):
    title, slug, icon = lazy("Statuses"), "statuses", "toggles"
    rules = definitions.statuses
    create_title = lazy("New status")
    list_filters = (filters.yes_or_no("seeded", lazy("Built in"), Status.id << list(StatusId)),)
