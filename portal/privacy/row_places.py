"""Assigning a hit in one of Steward's own rows to a place, by whose words it stands in.

What a person says is their own. What they put into a record, an event or a statement is the
community's, and so are the titles and log entries that repeat it.
"""

import re
from functools import cache, cached_property
from typing import Any, NamedTuple

from portal.accounts import users
from portal.audit import log
from portal.core import parsers
from portal.core.i18n import _
from portal.core.pages import Page
from portal.delivery import outbox
from portal.mentions.person_terms import TermKind
from portal.mentions.search import OWN, Place, Removal, Search, row_place, title_of
from portal.mentions.terms import Hit
from portal.models import ActionName, IdempotentResponse, LogEntry, User, field_values
from portal.models.credentials import AccountEvent
from portal.models.deleted_values import DeletedValue
from portal.models.delivery import Notification, OutboxMessage
from portal.models.drafts import Draft
from portal.models.moderation import Kind, Message, MessageType, Submission
from portal.models.statements import DefinitionVersion, Statement
from portal.privacy import in_records
from portal.records import history

OWNERS = {"user", "author", "reviewer", "created_by", "granted_by"}
"""A row is by or about whoever these name. Having claimed or decided it makes it nobody's."""
REMARKS = {"comment", "message", "reason", "note", "answer"}
GREETING = re.compile(
    r"\b(?:hi|hello|dear|thanks|thank you|hallo|liebe|lieber|danke|dank|mrs?|ms|herr|frau)"
    r"[.,]?\s+\Z",
    re.IGNORECASE,
)


class Located(NamedTuple):
    place: Place
    needs_approval: bool = True


THEIRS = Located(OWN, needs_approval=False)


class PlaceLocator:
    """Finds the place of a hit. Answers are cached, as the erasure changes what they depend on."""

    def __init__(self, search: Search, models: list[Any]) -> None:
        self.search, self.user = search, search.user
        self.models = {log.table_name(model): model for model in models}
        self.emails = users.all_emails(self.user)
        refs = (pair for model in models for pair in model._meta.refs.items())
        self.user_fields = {"presenters", *(field.name for field, to in refs if to is User)}
        self._submission = cache(self._load_submission)
        self._proposed_terms = cache(self._find_proposed_terms)
        self._of_row = cache(self._place_of_row)
        self._notifications = cache(self._load_notifications)

    def locate(self, row: Any, hit: Hit) -> Located:
        match row:
            case LogEntry():
                return self._in_entry(row, hit)
            case Submission():
                return self._in_content(self._submission(row.id) or row, hit)
            case Notification() | OutboxMessage() | IdempotentResponse():
                return self._in_copy(row, hit)
            case Draft() if not self.is_own(row):
                return Located(row_place(Draft, row.id), needs_approval=False)
            case DeletedValue():
                return Located(in_records.place_of(row.entry.target, row.entry.key))
        if submission := self._submission(field_values(row).get("submission")):
            if isinstance(row, Message) and row.type is MessageType.HISTORY:
                return self._in_content(submission, hit)
            return self._in_remark(submission, hit, is_theirs=self.is_own(row))
        if self.is_own(row):
            return THEIRS
        if statement_id := field_values(row).get("statement"):
            return Located(self._of_row(log.table_name(Statement), str(statement_id)))
        return Located(self._of_row(log.table_name(type(row)), str(row.get_id())))

    def is_own(self, row: Any) -> bool:
        if isinstance(row, OutboxMessage) and row.user_id is None:
            return parsers.folded(row.recipient) in self.emails
        names = () if isinstance(row, DefinitionVersion) else OWNERS  # saved by one, used by all
        return any(field_values(row).get(name) == self.user.id for name in names)

    def _in_entry(self, entry: LogEntry, hit: Hit) -> Located:
        is_remark = hit.field in REMARKS and len(hit.path) == 2
        if submission := self._submission(entry.submission_id):
            if is_remark and hit.path[0] == "details":
                return self._in_remark(submission, hit, is_theirs=self._wrote(entry))
            if hit.field == "claimed_by" and self._is_username(hit):
                return THEIRS
            found = self._in_content(submission, hit)
            if entry.action != ActionName.UPDATE and (whole := entry.old or entry.new):
                self.search.add_context(found.place, entry.target, whole)
            is_history = entry.event in history.WRITING_EVENTS and submission.kind is Kind.CHANGE
            return Located(found.place, found.needs_approval or is_history)
        is_about_them = entry.about_id == self.user.id
        if self._is_username(hit) or (is_remark and (is_about_them or self._wrote(entry))):
            return THEIRS
        return Located(self._of_row(entry.target, entry.key), not is_about_them)

    def _in_content(self, submission: Submission, hit: Hit) -> Located:
        """The title and the values of a submission, wherever they are repeated."""
        is_theirs = submission.author_id == self.user.id
        title, path = submission.title, Page.SUBMISSION.path(id=submission.id)
        if is_theirs and submission.kind is Kind.CONTRIBUTION:
            return THEIRS
        if hit.term in self._proposed_terms(submission.id):
            text = _("Withdraw the waiting submission “%(title)s”.", title=title)
            removal = Removal(f"submission:{submission.id}", text, is_suggested=is_theirs)
            place = Place(("waiting", submission.id), title_of(Submission), title, path, removal)
            self.search.add_context(place, submission.target_id, submission.new)
        elif submission.key is not None:
            place = in_records.place_of(submission.target_id, submission.key, title)
        else:
            place = Place(("submission", submission.id), title_of(Submission), title, path)
        return Located(place, not is_theirs)

    def _in_remark(self, submission: Submission, hit: Hit, *, is_theirs: bool) -> Located:
        term = self.search.terms[hit.term]
        is_their_submission = submission.author_id == self.user.id
        quotes_title = hit.is_within(submission.title) and not (is_theirs and term.is_identifying)
        is_their_memo = is_their_submission and submission.kind is Kind.CONTRIBUTION
        if quotes_title and not is_their_memo:
            return self._in_content(submission, hit)
        is_greeted = GREETING.search(hit.before) and not re.match(r"[ -]?\w", hit.after)
        if is_theirs or (is_their_submission and is_greeted and term.kind is TermKind.NAME):
            return THEIRS
        path = Page.SUBMISSION.path(id=submission.id)
        place = Place(("discussion", submission.id), title_of(Message), submission.title, path)
        return Located(place, not (is_their_submission and term.is_identifying))

    def _in_copy(self, row: Any, hit: Hit) -> Located:
        """Notifications, mails and stored replies repeat what stands elsewhere."""
        if self.is_own(row) or self._is_username(hit) or self._names_the_actor(row, hit):
            return THEIRS
        source = row.path if isinstance(row, Notification) else str(row.body)
        linked = Page.SUBMISSION.ids_in(source)
        if len(linked) == 1 and (submission := self._submission(linked.pop())):
            if hit.is_within(submission.title):
                found = self._in_content(submission, hit)
            else:
                found = self._in_remark(submission, hit, is_theirs=False)
        else:
            subject = field_values(row).get("subject") or ""
            key = (log.table_name(type(row)), subject)
            is_their_action = isinstance(row, Notification) and row.operation in self._operations
            found = Located(Place(key, title_of(type(row)), subject), not is_their_action)
        return Located(found.place, found.needs_approval and not is_sent_copy(row))

    def _is_username(self, hit: Hit) -> bool:
        """Whether Steward wrote their username here, to refer to their account."""
        is_named = hit.is_whole and hit.match in self.search.person.usernames
        return is_named and hit.field in self.user_fields

    def _names_the_actor(self, row: Any, hit: Hit) -> bool:
        """Whether Steward wrote their name here, to notify somebody of what they did."""
        term = self.search.terms[hit.term]
        is_name = hit.match in self.search.person.display_names or term.kind is TermKind.FULL_NAME
        if not is_name or hit.is_covered:
            return False
        return any(
            hit.line.strip() in text and not any(map(hit.is_within, quoted))
            for text, quoted in self._notifications(field_values(row).get("user"))
        )

    def _load_notifications(self, user_id: int | None) -> list[tuple[str, set[str]]]:
        """A user's notifications about the person's actions, each with the texts that it quotes."""
        notifications = []
        for row in Notification.select().where(Notification.user == user_id):
            if row.operation in self._operations:
                entries = self._their_entries().where(LogEntry.operation == row.operation).limit(50)
                logged = [entry.details for entry in entries if entry.details]
                quoted = {details.get("title") or details.get("name") for details in logged}
                if row.message and row.message.author_id != self.user.id:
                    quoted.add(row.message.text)
                text = f"{row.subject}\n{row.body}"
                notifications.append((text, set(map(str, filter(None, quoted)))))
        return notifications

    def _their_entries(self) -> Any:
        return LogEntry.select().where((LogEntry.user == self.user) | (LogEntry.about == self.user))

    @cached_property
    def _operations(self) -> set[str]:
        return set(self._their_entries().select(LogEntry.operation).scalars())

    def _wrote(self, entry: LogEntry) -> bool:
        """Whether the person wrote an entry. A restated copy has the eraser as its user instead."""
        if entry.event is AccountEvent.RESTATED and entry.details:
            entry = LogEntry.get_by_id(entry.details["restates"])
        return entry.user_id == self.user.id

    def _load_submission(self, submission_id: int | None) -> Submission | None:
        return Submission.get_or_none(Submission.id == submission_id) if submission_id else None

    def _find_proposed_terms(self, submission_id: int) -> set[str]:
        """The terms in the values of a waiting change, which must not be confirmed blanked."""
        submission = self._submission(submission_id)
        if submission and submission.is_waiting and submission.kind is Kind.CHANGE:
            hits = self.search.blanker.hits(submission.new)
            return {hit.term for hit in hits if self.search.is_listed(hit)}
        return set()

    def _place_of_row(self, table: str, key: str | None) -> Place:
        """A row shares its place with the log entries about it."""
        if (model := self.models.get(table)) is None:
            return in_records.place_of(table, key)
        is_numbered = key and key.isdecimal() and "id" in model._meta.fields
        row = model.get_or_none(model.id == key) if is_numbered else None
        data = field_values(row) if row else {}
        names = ("title", "subject", "username", "name")
        title = next((str(data[name]) for name in names if data.get(name)), "")
        place = row_place(model, key, title, row.path if isinstance(row, Statement) else None)
        if model is Statement:
            self.search.add_context(place, table, {n: v for n, v in data.items() if "contact" in n})
        return place


def is_sent_copy(row: Any) -> bool:
    """Whether a row is only a temporary copy of something that has been sent."""
    return isinstance(row, IdempotentResponse) or (
        isinstance(row, OutboxMessage) and row.state in outbox.ENDED
    )
