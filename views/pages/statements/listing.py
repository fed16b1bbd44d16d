"""The list of statements, and starting one."""

from typing import Any

from flask import Blueprint, flash, g, redirect, request
from flask.typing import ResponseReturnValue
from flask_admin import expose
from flask_wtf import FlaskForm
from markupsafe import Markup

from portal.core import parsers
from portal.core.errors import NotAllowed
from portal.core.i18n import _
from portal.core.i18n import lazy_gettext as lazy
from portal.db.conditions import ALWAYS
from portal.models import Values
from portal.models.statements import Statement, Task
from portal.policy.policy import Policy
from portal.statements import departments, details, inbox, listing, permissions
from portal.statements.listing import Urgency
from portal.statements.permissions import Ability
from portal.views.admin import filters, forms
from portal.views.admin.section import Heading
from portal.views.admin.table_view import TableView, cell
from portal.views.web import errors, formatting, identity

INPUT_TYPES = {"received_on": "date", "due_on": "date", "contact_email": "email"}
TONES = {Task.APPROVE: "warning", Task.FINISHED: "success"}


def needs(ability: Ability) -> identity.PolicyPermission:
    return identity.PolicyPermission(lambda policy: permissions.may(policy, ability))


class GuardedBlueprint(Blueprint):
    """Pages outside a section, which refuse access in the same way as a section does."""

    enable_openapi = False  # APIFlask reads this from every blueprint with a `before_request`

    def __init__(self, name: str, ability: Ability, url_prefix: str | None = None) -> None:
        super().__init__(name, __name__, url_prefix=url_prefix)

        @self.before_request
        def require_access() -> ResponseReturnValue | None:
            try:
                permissions.require(identity.policy(), ability)
            except NotAllowed as refusal:
                return identity.deny_access(needs(ability), str(refusal))
            return None


def is_listed() -> bool:
    """An administrator's sidebar has these sections only once somebody has a statement role."""
    if "statements_in_use" not in g:
        g.statements_in_use = not identity.policy().is_admin or permissions.is_in_use()
    return bool(g.statements_in_use)


def task_badge(statement: Statement) -> Markup:
    return formatting.badge(statement.task.label, TONES.get(statement.task, "primary"))


def due(statement: Statement) -> Markup:
    shown = Markup('<span class="text-nowrap">{}</span>').format(formatting.show(statement.due_on))
    if urgency := listing.urgency(identity.policy(), statement):
        tone = "danger" if urgency is Urgency.OVERDUE else "warning"
        return shown + Markup(" ") + formatting.badge(urgency.label, tone)
    return shown


def details_form(shown: Values, **more: Any) -> FlaskForm:
    fields = {
        name: forms.text(
            label, type=INPUT_TYPES.get(name, "text"), required=name in details.REQUIRED
        )
        for name, label in details.LABELS.items()
    }
    return forms.build(fields | more, shown)


def _show_condition(raw: str) -> Any:
    policy = identity.policy()
    conditions = {"mine": listing.waiting_for(policy), "finished": ~listing.OPEN, "all": ALWAYS}
    return conditions[parsers.choice(conditions, raw)]


class StatementView(TableView):
    model = Statement
    title, slug, icon = lazy("Statements"), "statements", "file-earmark-text"
    permission = needs(Ability.READ)
    in_global_search = True
    create_title = lazy("Start a statement")
    empty_text = lazy("No statement is under way. One starts from a mail in the inbox, or by hand.")
    list_template = "statements/list.html"
    column_list = ("title", "city", "task", "claimant", "due_on")
    column_secondary = ("city", "task", "claimant")
    column_labels = {**details.LABELS, "task": lazy("Task"), "claimant": lazy("Claimed by")}
    column_formatters = {"task": cell(task_badge), "due_on": cell(due)}
    column_searchable_list = listing.SEARCHED
    column_sortable_list = ("title", "city", "due_on")
    column_filters = (
        filters.Filter(
            "show",
            lazy("Show"),
            _show_condition,
            lambda: [("mine", _("Waiting for me")), ("finished", _("Finished")), ("all", _("All"))],
            unset_label=lazy("Open"),
        ),
        "task",
        filters.Filter(
            "due",
            lazy("Due"),
            lambda raw: listing.with_urgency(identity.policy(), filters.member_of(Urgency, raw)),
            filters.code_choices(Urgency),
        ),
    )
    preloads = (Statement.claimed_by,)
    column_default_sort = "due_on"
    details_view: Any = None

    def cells(self, context: Any, rows: list[Statement], name: str) -> list[str]:
        cells = super().cells(context, rows, name)
        mark = " " + formatting.badge(_("Waits for you"), "secondary")
        marked = context["mine"] if name == "task" else ()
        return [cell + mark * (row.id in marked) for row, cell in zip(rows, cells, strict=True)]

    def is_visible(self) -> bool:
        return is_listed()

    def waiting(self) -> Any:
        policy = identity.policy()
        if permissions.has_tasks(policy):
            return Statement.select(Statement.id).where(listing.waiting_for(policy))
        return None

    def scope(self, policy: Policy) -> Any:
        return permissions.visible(policy)

    def get_query(self) -> Any:
        query, is_chosen = super().get_query(), request.args.get("show") or request.args.get("task")
        return query if is_chosen else query.where(listing.OPEN)

    def may_create(self) -> bool:
        return permissions.may(identity.policy(), Ability.START)

    def row_url(self, row: Statement) -> str:
        return request.script_root + row.path

    def export_values(self, row: Statement, context: dict[str, Any]) -> dict[str, Any]:
        return super().export_values(row, context) | {"due_on": row.due_on}

    def page_context(self, rows: list[Statement]) -> dict[str, Any]:
        waiting = Statement.select(Statement.id).where(
            Statement.id << [row.id for row in rows], listing.waiting_for(identity.policy())
        )
        return {"mine": {row.id for row in waiting}}

    @expose("/new/", methods=("GET", "POST"))
    def create_view(self) -> ResponseReturnValue:
        policy = identity.policy()
        permissions.require(policy, Ability.START)
        mail = inbox.load(policy, request.args["mail"]) if "mail" in request.args else None
        form = details_form(details.suggested(policy, inbox.read(mail) if mail else None))
        chosen, positions = request.form.getlist("departments"), None
        if form.validate_on_submit():
            positions = request.form.getlist("attachments", type=int)
            with errors.shown_on(form):
                raw = forms.entered(form, details.LABELS) | {"departments": chosen}
                actor, mail_id = identity.actor(), mail.id if mail else None
                statement = details.start(raw, actor=actor, mail_id=mail_id, positions=positions)
                flash(_("The statement is started."), "success")
                return redirect(self.row_url(statement))
        return self.render(
            "statements/details_form.html",
            form=form,
            mail=mail,
            positions=positions,
            departments=departments.selectable(None),
            chosen=chosen,
        )


SECTIONS = ((Heading.STATEMENTS, 20, StatementView),)
