"""Person profiles, and the representatives of supervisors."""

from typing import Any

from flask import flash, redirect, request
from flask.typing import ResponseReturnValue
from flask_admin import expose
from flask_wtf import FlaskForm
from wtforms import BooleanField

from portal.core import parsers
from portal.core.i18n import _
from portal.core.i18n import lazy_gettext as lazy
from portal.events import permissions, profile_choices, profiles, supervisors
from portal.models import StatusId, User, labels
from portal.models.events import Person, Representation
from portal.policy.policy import Policy
from portal.views.admin import filters, forms
from portal.views.admin.editable_view import EditableView
from portal.views.admin.section import Heading
from portal.views.admin.table_view import cell
from portal.views.pages.access import cells
from portal.views.pages.events.approvals import DECIDERS
from portal.views.web import formatting, identity

NONE = ("", "–")
IS_SUPERVISOR = profiles.with_profile(Person.is_supervisor)


def _profile_cell(view: Any, context: Any, user: User, name: str) -> str:
    return formatting.show(getattr(context["profiles"][user.id], name))


def _choice_filter(name: str) -> filters.Filter:
    return filters.Filter(
        name,
        labels.field(name),
        lambda raw: profiles.with_profile(getattr(Person, name) == parsers.integer(raw)),
        lambda: [(row.id, str(row)) for row in profile_choices.choices()[name]],
    )


def _supervisor_choices(besides: int | None) -> list[tuple[str, str]]:
    others = (user for user in supervisors.active() if user.id != besides)
    return [(user.username, f"{user} ({user.username})") for user in others]


class ProfileView(EditableView):
    model = User
    title, slug, icon = lazy("Profiles"), "event_people", "people"
    tab_of = "event_approvals"
    permission = identity.EVERYBODY
    empty_text = ""
    details_template = "events/profile.html"
    column_list = ("name", *profiles.FIELDS)
    column_secondary = ("country", "level", "is_supervisor")
    column_details_list = profiles.FIELDS
    column_formatters = {"name": cell(str), **dict.fromkeys(profiles.FIELDS, _profile_cell)}
    column_searchable_list = profiles.SEARCHED
    column_filters = (
        *map(_choice_filter, profiles.FROM_LISTS),
        filters.yes_or_no("is_supervisor", labels.field("is_supervisor"), IS_SUPERVISOR),
    )
    column_default_sort = "username_folded"
    create_view = delete_view = None

    def is_visible(self) -> bool:
        return DECIDERS.is_held()

    def scope(self, policy: Policy) -> Any:
        return permissions.visible_people(policy)

    def get_query(self) -> Any:
        return super().get_query().where(User.status != StatusId.DELETED)

    def may_edit(self, row: User) -> bool:
        return bool(profiles.editable_fields(identity.policy(), row.id))

    def row_title(self, row: User) -> str:
        return str(row)

    def page_context(self, rows: list[User]) -> dict[str, Any]:
        return {"profiles": profiles.profiles_of(user.id for user in rows)}

    def export_values(self, row: User, context: dict[str, Any]) -> dict[str, Any]:
        return {"name": row, **profiles.values_of(context["profiles"][row.id])}

    def edit_form(self, row: User) -> FlaskForm:
        profile = profiles.profile_of(row.id)
        candidates = dict(_supervisor_choices(besides=row.id))
        if present := profile.supervisor:
            candidates.setdefault(present.username, str(present))
        fields = {
            name: forms.choice(labels.field(name), [NONE, *((choice, choice) for choice in rows)])
            for name, rows in profile_choices.choices().items()
        }
        fields["supervisor"] = forms.choice(
            labels.field("supervisor"),
            [NONE, *candidates.items()],
            _("Without one, moderators decide this person's registrations."),
        )
        fields["is_supervisor"] = BooleanField(
            labels.field("is_supervisor"),
            description=_("They can then be chosen as a supervisor or as a representative."),
        )
        allowed = profiles.editable_fields(identity.policy(), row.id)
        return forms.for_editing({n: fields[n] for n in allowed}, profiles.values_of(profile))

    def update_model(self, form: FlaskForm, row: User) -> str:
        profiles.change(row.id, forms.changed(form, profiles.FIELDS), actor=identity.actor())
        return self.saved(row)


class RepresentativeView(EditableView):
    model = Representation
    title, slug, icon = lazy("Representatives"), "event_representatives", "person-check"
    tab_of = "event_approvals"
    permission = DECIDERS
    create_title = lazy("Name a representative")
    empty_text = lazy("A representative decides for a supervisor's people, such as on holidays.")
    list_template = "events/representatives.html"
    column_list = ("representative", "supervisor", "valid_from", "valid_to", "state")
    column_formatters = {
        "valid_to": cell(lambda row: row.valid_to or _("No end")),
        "state": cell(lambda row: cells.period_badge(row.valid_from, row.valid_to)),
    }
    column_filters = ("supervisor",)
    column_default_sort = ("id", True)
    details_view: Any = None
    edit_view = delete_view = None

    def scope(self, policy: Policy) -> Any:
        return permissions.visible_representations(policy)

    def may_create(self) -> bool:
        return permissions.decides_for_anybody(identity.policy())

    def may_delete(self, row: Representation) -> bool:
        return permissions.may_end_representation(identity.policy(), row)

    def form_context(self, action: str, row: Any) -> dict[str, Any]:
        hint = _("They decide for the supervisor's people, but cannot pass that on.")
        return {"button": _("Save"), "hint": hint}

    def create_form(self) -> FlaskForm:
        policy = identity.policy()
        for_anybody = permissions.manages_people(policy)
        others = _supervisor_choices(besides=None if for_anybody else policy.user_id)
        fields = {
            "supervisor": forms.choice(labels.field("supervisor"), [NONE, *others], required=True),
            "representative": forms.choice(
                _("Representative"),
                [NONE, *others],
                _("Only supervisors are offered. A moderator can make somebody one."),
                required=True,
            ),
            "valid_from": forms.text(_("First day"), _("Empty means now."), type="date"),
            "valid_to": forms.text(_("Last day"), _("Empty means no end."), type="date"),
        }
        if not for_anybody:
            del fields["supervisor"]
        return forms.build(fields, {"supervisor": identity.actor().username})

    def create_model(self, form: FlaskForm) -> str:
        raw = forms.entered(form, ("supervisor", *supervisors.LOGGED))
        row = supervisors.name_representative(raw, actor=identity.actor())
        flash(_("%(name)s is named as a representative.", name=row.representative), "success")
        return self.home()

    @expose("/end/", methods=("POST",))
    def end(self) -> ResponseReturnValue:
        row = supervisors.end_representation(request.args.get("id"), actor=identity.actor())
        flash(_("%(name)s is no longer named.", name=row.representative), "success")
        return redirect(self.home())


SECTIONS = ((Heading.WORK, 61, ProfileView), (Heading.WORK, 62, RepresentativeView))
