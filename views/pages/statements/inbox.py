"""The statement inbox."""

from typing import Any

from flask import flash, redirect, request
from flask.typing import ResponseReturnValue
from flask_admin import expose
from markupsafe import Markup

from portal.core.errors import Invalid
from portal.core.i18n import _, ngettext
from portal.core.i18n import lazy_gettext as lazy
from portal.models.statements import Folder, InboxMail
from portal.policy.policy import Policy
from portal.statements import imap, inbox, permissions
from portal.statements.permissions import Ability
from portal.views.admin import filters
from portal.views.admin.section import Heading
from portal.views.admin.table_view import TableView, cell
from portal.views.pages.statements import listing
from portal.views.web import formatting, identity, request_limits
from portal.views.web.downloads import download

IS_NEW = InboxMail.folder == Folder.INBOX


def _may_sort() -> bool:
    return permissions.may(identity.policy(), Ability.SORT_INBOX)


def _subject(row: InboxMail) -> str:
    subject = row.subject or _("(no subject)")
    if row.problem:
        return Markup("{} {}").format(subject, formatting.badge(row.problem.label, "danger"))
    return subject


class InboxView(TableView):
    model = InboxMail
    title, slug, icon = lazy("Inbox"), "inbox", "envelope"
    permission = listing.needs(Ability.READ_INBOX)
    in_global_search = True
    empty_text = lazy("No mail waits. Requests to the statement mailbox will be listed here.")
    list_template = "statements/inbox.html"
    details_template = "statements/mail.html"
    column_list = ("subject", "sender", "sent_at", "attachments")
    column_secondary = ("sender", "attachments")
    column_details_list = ("sender", "sent_at", "folder")
    column_labels = {
        "subject": lazy("Subject"),
        "sent_at": lazy("Sent"),
        "attachments": lazy("Attachments"),
    }
    column_formatters = {
        "subject": cell(_subject),
        "attachments": cell(lambda row: len(row.attachments) or None),
    }
    column_searchable_list = ("subject", "sender")
    column_filters = (
        filters.Filter(
            "folder",
            lazy("Folder"),
            lambda raw: InboxMail.folder == filters.member_of(Folder, raw),
            filters.code_choices([Folder.PROCESSED, Folder.OTHER]),
            unset_label=Folder.INBOX.label,
        ),
    )
    column_default_sort = ("id", True)

    def is_visible(self) -> bool:
        return listing.is_listed()

    def waiting(self) -> Any:
        return InboxMail.select(InboxMail.id).where(IS_NEW) if _may_sort() else None

    def scope(self, policy: Policy) -> Any:
        return inbox.visible(policy)

    def get_query(self) -> Any:
        query = super().get_query()
        if not request.args and (failure := inbox.refresh()):
            flash(_("This list may be out of date. %(cause)s", cause=failure), "warning")
        return query if request.args.get("folder") else query.where(IS_NEW)

    def row_title(self, row: InboxMail) -> str:
        return row.subject or _("(no subject)")

    def page_context(self, rows: list[InboxMail]) -> dict[str, Any]:
        return {
            "may_sort": _may_sort(),
            "has_server": imap.is_set_up(),
            "move_error": inbox.move_error(),
        }

    def details_context(self, row: InboxMail) -> dict[str, Any]:
        return {
            "may_sort": _may_sort(),
            "started": inbox.statements_from(row),
            "problem": inbox.explain_problem(row),
        }

    @expose("/<int:id>/attachments/<int:position>")
    def attachment(self, id: int, position: int) -> ResponseReturnValue:
        part = inbox.attachment(inbox.load(identity.policy(), id), position)
        return download(part.name, part.content)

    @expose("/<int:id>/discard", methods=("POST",))
    def discard(self, id: int) -> ResponseReturnValue:
        inbox.discard(id, actor=identity.actor())
        flash(_("The mail is discarded. It is kept in the folder OTHER."), "success")
        return redirect(self.home())

    @expose("/<int:id>/restore", methods=("POST",))
    def restore(self, id: int) -> ResponseReturnValue:
        return redirect(self.row_url(inbox.restore(id, actor=identity.actor())))

    @expose("/add", methods=("POST",))
    @request_limits.takes_files(inbox.LARGEST_MAIL)
    def add(self) -> ResponseReturnValue:
        permissions.require(identity.policy(), Ability.SORT_INBOX)
        added = 0
        for file in filter(None, request.files.getlist("files")):
            try:
                is_new = inbox.add(file.read(), actor=identity.actor())[1]
            except Invalid as refusal:
                flash(f"{file.filename}: {refusal}", "danger")
                continue
            added += is_new
            if not is_new:
                flash(_("“%(name)s” is in the inbox already.", name=file.filename), "info")
        flash(ngettext("%(num)d mail added.", "%(num)d mails added.", added), "info")
        return redirect(self.home())


SECTIONS = ((Heading.STATEMENTS, 10, InboxView),)
