"""A person's terms in the texts of Steward's own tables, those of later capabilities included."""

import contextlib
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from typing import Any

import peewee

from portal import settings
from portal.accounts import users
from portal.audit import log
from portal.core import signals
from portal.core.i18n import _
from portal.mentions import person_terms, terms
from portal.mentions.search import OWN, Mention, Place, Search, title_of
from portal.mentions.terms import Blanker, Hit
from portal.models import (
    Address,
    ApiToken,
    IdempotentResponse,
    Link,
    Role,
    Status,
    User,
    UserAttribute,
)
from portal.models.access import Action, Target
from portal.models.base import BaseModel, database, field_values
from portal.models.credentials import AccountEvent, ExternalIdentity, Passkey
from portal.models.deleted_values import DeletedValue
from portal.models.delivery import Notification, OutboxMessage
from portal.models.drafts import Draft
from portal.models.events import Country
from portal.models.fields import JSONField
from portal.models.invitations import Invitation
from portal.models.log import Agent, LogEntry, LogEvent
from portal.models.moderation import WAITING, Review, Submission
from portal.models.settings import Setting
from portal.models.statements import DefinitionVersion, Statement
from portal.models.table_setups import TargetSetup
from portal.models.uploads import Upload
from portal.moderation import messages, restoring, states
from portal.policy.policy import Actor
from portal.privacy import row_places
from portal.privacy.choices import Selection
from portal.privacy.row_places import Located
from portal.records import deleted_values, tables

BATCH = 5000
SHORTEST_PROSE = 100
"""Shorter columns hold codes, not what people write."""
CODE_COLUMNS = {
    *("target", "reference", "text_key", "path", "secret", "workflow", "circles", "topics"),
    *("source", "list_columns", "read_only", "hidden", "known", "column_name", "media_type"),
    *("votes", "weights", "mailbox", "formats", "issuer"),
}
FIXED_COLUMNS = {"key", "url", "recipient", "email", "email_folded"}
"""Something depends on these as they are, so a term in them is only reported."""
PROFILES: dict[Any, tuple[tuple[str, ...], tuple[str, ...]]] = {
    User: (("alias",), ("username", "email", "first_name", "last_name", "phone")),
    Address: (("name", "extra_line"), ()),
    UserAttribute: (("key", "value"), ()),
    ApiToken: (("name",), ()),
    Passkey: (("name",), ()),
}
"""In others' accounts: the columns to blank, and those to report. Streets and towns stay."""
SKIPPED_MODELS = {Country, ExternalIdentity, Link, Action, Status, Target}
SIDES = ("old", "new")
CONTENT = (*SIDES, "details")


class RowScanner:
    """Each call of `find` reads only what was added since the one before."""

    def __init__(self, search: Search) -> None:
        self.search, self.user = search, search.user
        self.columns = {model: _columns_of(model) for model in _own_models()}
        self.places = row_places.PlaceLocator(search, list(self.columns))
        self.profile_logs = {log.table_name(model): model for model in PROFILES}
        self.with_names = Blanker(search.terms, in_names=True)
        self.last_read: dict[Any, int] = {}
        self.found: dict[tuple[Any, Any], None] = {}

    def find(self) -> Iterator[Mention]:
        for model, (prose, fixed) in self.columns.items():
            for row_id in self._candidates(model, [*prose, *fixed]) if prose or fixed else ():
                row = _load(model, row_id)
                if row and not (model in PROFILES and _owner_of(row) == self.user.id):
                    yield from self._mentions_in(row)
                    yield from self._fixed_in(row)

    def blank(self, selection: Selection, *, actor: Actor) -> None:
        """Inside a write, and after the other remedies, because those add rows."""
        list(self.find())
        restated = []
        for model, row_id in self.found:
            row = _load(model, row_id)
            if row is None or not (changed := self._changes(row, selection)):
                continue
            if model is Setting:
                _write_setting(row, changed["value"])
            elif model is LogEntry:
                restated.append(row.id)
                _restate(row, changed, actor)
            else:
                _write_row(row, changed)
        log.erase(restated, actor=actor)

    def _candidates(self, model: Any, names: list[str]) -> list[Any]:
        keys = model._meta.get_primary_keys()
        has_serial_id = isinstance(model._meta.fields.get("id"), peewee.AutoField)
        found = []
        while True:
            query = model.select(*keys, *(model._meta.fields[name] for name in names))
            if has_serial_id:
                after = self.last_read.get(model, 0)
                query = query.where(model.id > after).order_by(model.id).limit(BATCH)
            # Bare tuples: making a million models and parsing their JSON would take minutes.
            rows = database.execute(query).fetchall()
            for row in rows:
                stored = "\n".join(map(str, filter(None, row[len(keys) :])))
                if self.search.blanker.may_match(stored):
                    found.append(row[0] if len(keys) == 1 else tuple(row[: len(keys)]))
            if has_serial_id and rows:
                self.last_read[model] = rows[-1][0]
            if not has_serial_id or len(rows) < BATCH:
                return found

    def _mentions_in(self, row: Any) -> Iterator[Mention]:
        blanker, columns = self._blanker_and_columns(row)
        located: dict[Located, list[Hit]] = defaultdict(list)
        for column in columns:
            for hit in blanker.hits(getattr(row, column), column):
                located[self.places.locate(row, hit)].append(hit)
        if located:
            self.found[type(row), row.get_id()] = None
        for (place, needs_approval), hits in located.items():
            is_copy = isinstance(row, Notification | OutboxMessage)
            shown = [hit._replace(is_secret=_is_secret(row), is_copy=is_copy) for hit in hits]
            remedy = None
            if isinstance(row, LogEntry) and _alters_waiting_change(row, place, hits):
                remedy = partial(_withdraw, row.submission_id)
            yield Mention(place, shown, remedy, needs_approval)

    def _fixed_in(self, row: Any) -> Iterator[Mention]:
        """Hits that can only be reported. `in_records` handles the keys of existing records."""
        model = type(row)
        hits = self.search.blanker.hits([getattr(row, name) for name in self.columns[model][1]])
        if not hits:
            return
        if model is not LogEntry and "target" in model._meta.fields and _is_present(row):
            return
        place = Place(("fixed", log.table_name(model)), title_of(model), is_fixed=True)
        is_own = model is not LogEntry and self.places.is_own(row)
        if is_own and model in (OutboxMessage, IdempotentResponse, Invitation):
            return  # what was sent to them is deleted
        is_harmless = is_own or model is User or row_places.is_sent_copy(row)
        yield Mention(place, hits, needs_approval=not is_harmless)

    def _changes(self, row: Any, selection: Selection) -> dict[str, Any]:
        blanker, columns = self._blanker_and_columns(row)
        chosen = blanker.only(lambda hit: selection.wants(self.places.locate(row, hit).place, hit))
        changed = {}
        for column in columns:
            if (value := chosen.blanked(getattr(row, column), column)) != getattr(row, column):
                longest = getattr(row._meta.fields[column], "max_length", None)
                changed[column] = value[:longest] if longest else value
        return changed

    def _blanker_and_columns(self, row: Any) -> tuple[Blanker, tuple[str, ...]]:
        """The blanker for a row, and the columns that it may change."""
        model, blanker = type(row), self.search.blanker
        columns = self.columns[model][0]
        table = row.target if model is LogEntry else log.table_name(model)
        if table == log.table_name(DefinitionVersion):  # its blocks and choices have free names
            return self.with_names, columns
        if model is TargetSetup:
            return blanker.only(_is_in_wording), columns
        if model in PROFILES:
            return self._apart_from(_owner_of(row)), columns
        if table in self.profile_logs:
            if row.about_id == self.user.id:  # the person's own go whole, with the account
                return blanker, ()
            names = PROFILES[self.profile_logs[table]][0]
            return self._apart_from(row.about_id).only(lambda hit: hit.field in names), SIDES
        if model is LogEntry and row.event is LogEvent.ERASED:  # it only lists ids
            return blanker, ()
        return blanker, () if model is Setting and not _is_text(row) else columns

    def _apart_from(self, owner_id: int | None) -> Blanker:
        """In a namesake's account, the name that they share means the namesake."""
        owner = User.get_or_none(User.id == owner_id)
        state = log.snapshot(owner, users.EDITABLE) | {"alias": None} if owner else {}
        names = [term.text for term in person_terms.terms_in(state)]
        shared = {terms.folded(hit.term) for hit in self.search.blanker.hits(names)}
        return self.search.blanker.only(lambda hit: terms.folded(hit.term) not in shared)


def _is_in_wording(hit: Hit) -> bool:
    """The rest of a table's setup names types, columns and time zones, such as Europe/Sofia."""
    if hit.path[0] == "fields":
        return hit.path[2] in ("label", "help", "choices", "pattern")
    return hit.path[0] == "label"


def _is_secret(row: Any) -> bool:
    """Hidden values stay hidden from administrators, and so do unsent forms and sign-in links."""
    is_marked = bool(field_values(row).get("is_secret"))
    return is_marked or isinstance(row, DeletedValue | IdempotentResponse | Draft)


def _alters_waiting_change(entry: LogEntry, place: Place, hits: list[Hit]) -> bool:
    """Whether blanking these hits would alter what a waiting submission proposes."""
    if not any(hit.path[0] == "new" for hit in hits) or not (place is OWN or place.removal):
        return False
    present = Submission.select().where(Submission.id == entry.submission_id)
    return bool(present.where(Submission.entry == entry, Submission.status << WAITING).exists())


def _withdraw(submission_id: int | None, blanker: Blanker, actor: Actor) -> bool:
    """Unlike a moderator's deletion, this does not count against the author."""
    submission = Submission.get_by_id(submission_id)
    if not submission.is_waiting:
        return False
    states.take(submission, states.Transition.DELETE, actor=Agent.SYSTEM)
    cause = _("This was withdrawn, because it named somebody who has been erased.")
    message = messages.add(submission, cause, actor=Agent.SYSTEM)
    log.submission_event(LogEvent.WITHDRAWN, submission, actor=Agent.SYSTEM, message=message.id)
    if submission.published:
        restoring.restore_old_values(submission, actor=Agent.SYSTEM)
    signals.withdrawn.send(submission)
    return True


def _own_models() -> list[Any]:
    names = {name for name in database.get_tables() if name.startswith("steward_")}
    models = [BaseModel]
    for model in models:
        models += model.__subclasses__()
    others = {*SKIPPED_MODELS, *(table.model for table in tables.all_tables(in_use=False))}
    return [m for m in models if m not in others and log.table_name(m) in names]


def _columns_of(model: Any) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The names of the columns that are blanked, and of those that are only reported."""
    if model in PROFILES:
        return PROFILES[model]
    if model is Role:
        return (), ("name",)
    if model is Upload:  # its options name the file's columns, and must go on fitting them
        return ("name", "report", "problem", "readings"), ("options", "new_table")
    keys = {field.name for field in model._meta.get_primary_keys()}
    texts = [
        field.name
        for field in model._meta.sorted_fields
        if keys
        and isinstance(field, peewee.TextField | peewee.CharField | JSONField)
        and getattr(field, "max_length", SHORTEST_PROSE) >= SHORTEST_PROSE
        and field.name not in CODE_COLUMNS | keys
    ]
    fixed = tuple(name for name in texts if name in FIXED_COLUMNS)
    return tuple(name for name in texts if name not in fixed), fixed


def _load(model: Any, row_id: Any) -> Any:
    return model.get_or_none(model._meta.primary_key == row_id)


def _owner_of(row: Any) -> int:
    return int(row.id if isinstance(row, User) else field_values(row)["user"])


def _is_present(row: Any) -> bool:
    table, key = tables.find_any(field_values(row)["target"]), field_values(row).get("key")
    return bool(table and table.present([key]))


def _is_text(row: Setting) -> bool:
    """A setting with fixed choices cannot mention a person."""
    declared = settings.declared().get(row.name)
    return declared is None or "choices" not in declared.metadata["form"]


def _write_setting(row: Setting, value: Any) -> None:
    """A setting whose blanked value is invalid goes back to its default."""
    try:
        row.value = settings.declared()[row.name].metadata["parse"](value)
    except (KeyError, ValueError):
        row.delete_instance()
    else:
        row.save()


def _write_row(row: Any, changed: dict[str, Any]) -> None:
    """Where a table is append-only, it may still let a column be emptied."""
    model = type(row)
    if model is Statement and "contact_email" in changed:  # the mark is no address to reply to
        changed["contact_email"] = None
    for attempt in (changed, dict.fromkeys(changed)):
        with contextlib.suppress(peewee.IntegrityError), database.atomic():
            model.update(**attempt).where(model._meta.primary_key == row.get_id()).execute()
            return


def _restate(entry: LogEntry, changed: dict[str, Any], actor: Actor) -> None:
    """A log entry can only be emptied, so its blanked content is copied into a new one."""
    content = {name: changed.get(name, getattr(entry, name)) for name in CONTENT}
    content["details"] = {"restates": entry.id, **(content["details"] or {})}
    copy = log.write(
        AccountEvent.RESTATED,
        entry.target,
        entry.key,
        actor=actor,
        audience=entry.audience,
        action=entry.action,
        about=entry.about_id,
        submission_id=entry.submission_id,
        **content,
    )
    if changed.keys() & set(SIDES):  # it can no longer be reverted
        deleted_values.delete(LogEntry(id=content["details"]["restates"]))
    if entry.submission_id:
        its_submission = Submission.id == entry.submission_id
        Submission.update(entry=copy).where(its_submission, Submission.entry == entry).execute()
        Review.update(entry=copy).where(Review.entry == entry).execute()
