"""Finding and blanking a person's terms in every table, those of later capabilities included."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import peewee

from portal import labels
from portal.access.policy import Actor
from portal.accounts import records, users
from portal.accounts.terms import Blanker
from portal.audit import history, log
from portal.i18n import _
from portal.models import (
    Action,
    Audience,
    BaseModel,
    Event,
    Link,
    LogEntry,
    Message,
    Reply,
    Review,
    Role,
    Setting,
    Status,
    Submission,
    Target,
    User,
    database,
)
from portal.models.credentials import AccountEvent, ExternalIdentity, Passkey
from portal.models.delivery import Notification, Outgoing
from portal.models.fields import JSONField
from portal.models.statements import MailSource
from portal.records import tables
from portal.records.tables import Table

BATCH = 5000
SHORTEST_IN_FILES = 8
"""Shorter terms turn up by chance in compressed bytes."""
SHORTEST_PROSE = 100
"""Shorter columns hold codes, not what people write."""
NO_PROSE = {"key", "target", "reference", "text_key", "path", "url", "secret", "recipient"}
LEFT_ALONE = {*users.ABOUT_A_PERSON, ExternalIdentity, Link, Passkey}
"""Other people's accounts are their own data, even where they share a name or a house."""
SYSTEM = {Action, Role, Setting, Status, Target}
COPIES = (Notification, Outgoing, Reply)
"""These only repeat, for a while, what stands elsewhere."""
CONTENT = ("old", "new", "details")

Marks = Mapping[Any, int]


class Mention(NamedTuple):
    """A row of a model, or a record of a `Table`. `found` has the words around each term."""

    model: Any
    row_id: Any
    is_own: bool
    found: dict[str, str]

    @property
    def needs_approval(self) -> bool:
        return not self.is_own and self.model not in COPIES


class Sweep:
    """`everywhere` is sought in all rows, `at_home` only in what is by or about the person."""

    def __init__(self, user: User, everywhere: Iterable[str], at_home: Iterable[str]) -> None:
        self.user = user
        self.wide = Blanker(everywhere)
        self.all = Blanker([*self.wide.texts, *at_home])
        self.targets = {table.name for table in tables.every(in_use=False)}
        authored = Submission.select(Submission.id).where(Submission.author == user)
        self.cases = set(authored.scalars())
        self.columns = {model: _prose_of(model) for model in _own_models()}

    def marks(self) -> Marks:
        """How far each table has got, so that a second search need read only newer rows."""
        return {m: m.select(peewee.fn.MAX(m.id)).scalar() or 0 for m in self.columns if _counts(m)}

    def search(self, after: Marks | None = None) -> Iterator[Mention]:
        if after is None:
            for table, key, found in records.search(self.wide):
                yield Mention(table, key, False, found)
        for model, fields in self.columns.items():
            if fields and (after is None or model in after):
                for row_id in self._candidates(model, fields, (after or {}).get(model, 0)):
                    if (row := _load(model, row_id)) and (mention := self._mention_in(row)).found:
                        yield mention

    def blank(self, mentions: list[Mention], *, actor: Actor) -> list[str]:
        """Inside a write. Returns the tables that did not let a mention go."""
        kept, entries = set(), set()
        for mention in (each for each in mentions if not isinstance(each.model, Table)):
            row = _load(mention.model, mention.row_id)
            if row is None or not (changed := self._changes(row)):
                continue
            if not isinstance(row, LogEntry):
                if not _write_row(row, changed):
                    kept.add(title_of(mention.model))
            elif row.id not in entries:
                entries.add(row.id)
                self._restate(row, changed, actor)
        log.erase(entries, actor=actor)
        for mention in (each for each in mentions if isinstance(each.model, Table)):
            if not records.blank(mention.model, mention.row_id, self.wide, actor=actor):
                kept.add(title_of(mention.model))
        records.purge_search_index()
        return sorted(kept)

    def in_files(self) -> Iterator[str]:
        """The tables with a file that spells a term out. Files are never rewritten."""
        blanker = Blanker(text for text in self.wide.texts if len(text) >= SHORTEST_IN_FILES)
        for model in self.columns:
            texts = (content.decode(errors="replace") for content in _files_of(model))
            if any(blanker.may_match(text) and blanker.found_in(text) for text in texts):
                yield title_of(model)

    def _candidates(self, model: Any, fields: list[Any], after: int) -> list[Any]:
        keys = model._meta.get_primary_keys()
        found = []
        while True:
            query = model.select(*keys, *fields)
            if _counts(model):
                query = query.where(model.id > after).order_by(model.id).limit(BATCH)
            # Bare tuples: making a million models and parsing their JSON would take minutes.
            rows = database.execute(query).fetchall()
            for row in rows:
                if self.all.may_match("\n".join(map(str, filter(None, row[len(keys) :])))):
                    found.append(row[0] if len(keys) == 1 else tuple(row[: len(keys)]))
            if not _counts(model) or len(rows) < BATCH:
                return found
            after = rows[-1][0]

    def _mention_in(self, row: Any) -> Mention:
        found: dict[str, str] = {}
        is_own = self._is_own(row)
        for name, blanker in self._blankers(row).items():
            found |= (here := blanker.found_in(getattr(row, name)))
            if here and name != "details" and self._wrote_a_record(row):
                is_own = False  # a record's history belongs to everybody
        return Mention(type(row), row.get_id(), is_own, found)

    def _changes(self, row: Any) -> dict[str, Any]:
        changed = {}
        for name, blanker in self._blankers(row).items():
            if (value := blanker.blanked(getattr(row, name))) != getattr(row, name):
                longest = getattr(row._meta.fields[name], "max_length", None)
                changed[name] = value[:longest] if longest else value
        return changed

    def _blankers(self, row: Any) -> dict[str, Blanker]:
        usual = self.all if self._is_own(row) else self.wide
        blankers = {field.name: usual for field in self.columns[type(row)]}
        if not isinstance(row, LogEntry):
            return blankers
        if row.target in map(log.name_of, users.ABOUT_A_PERSON) or row.event is Event.ERASED:
            return {}  # the person's own go whole, with the account
        if self._has_record_values(row):
            blankers |= {"old": self.wide, "new": self.wide}
        return blankers

    def _is_own(self, row: Any) -> bool:
        return any(
            (model is User and row.__data__.get(field.name) == self.user.id)
            or (model is Submission and row.__data__.get(field.name) in self.cases)
            for field, model in row._meta.refs.items()
        )

    def _has_record_values(self, entry: LogEntry) -> bool:
        is_visible = entry.audience is Audience.VIEWERS
        return is_visible and entry.target in self.targets and bool(entry.old or entry.new)

    def _wrote_a_record(self, row: Any) -> bool:
        is_entry = isinstance(row, LogEntry)
        return is_entry and self._has_record_values(row) and row.event in history.WRITING_EVENTS

    def _restate(self, entry: LogEntry, changed: dict[str, Any], actor: Actor) -> None:
        """An entry can only be emptied, so what else it said is kept in a new one."""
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
        if entry.submission_id:
            its_case = Submission.id == entry.submission_id
            Submission.update(entry=copy).where(its_case, Submission.entry == entry).execute()
            Review.update(entry=copy).where(Review.entry == entry).execute()


def title_of(model: Any) -> str:
    if isinstance(model, Table):
        return str(model.label)
    titles = {
        LogEntry: _("Log"),
        MailSource: _("Inbox"),
        Message: _("Messages"),
        Submission: _("Submissions"),
    }
    plain = labels.field(log.name_of(model).removeprefix("steward_"))
    return str(model.plural or titles.get(model) or plain)


def _own_models() -> list[Any]:
    present, models = set(database.get_tables()), [BaseModel]
    for model in models:
        models += model.__subclasses__()
    others = {*LEFT_ALONE, *SYSTEM, *(table.model for table in tables.every())}
    names = {name for name in present if name.startswith("steward_")}
    return [m for m in models if m not in others and log.name_of(m) in names]


def _prose_of(model: Any) -> list[Any]:
    keys = {field.name for field in model._meta.get_primary_keys()}
    return [
        field
        for field in model._meta.sorted_fields
        if keys
        and isinstance(field, peewee.TextField | peewee.CharField | JSONField)
        and getattr(field, "max_length", SHORTEST_PROSE) >= SHORTEST_PROSE
        and field.name not in NO_PROSE | keys
    ]


def _files_of(model: Any) -> Iterator[bytes]:
    """One at a time, as together they may not fit into memory."""
    key = model._meta.primary_key
    for field in model._meta.sorted_fields:
        if isinstance(field, peewee.BlobField):
            for (row_id,) in list(model.select(key).tuples()):
                yield bytes(model.select(field).where(key == row_id).scalar() or b"")


def _counts(model: Any) -> bool:
    return isinstance(model._meta.fields.get("id"), peewee.AutoField)


def _load(model: Any, row_id: Any) -> Any:
    return model.get_or_none(model._meta.primary_key == row_id)


def _write_row(row: Any, changed: dict[str, Any]) -> bool:
    """Where a table is append-only, it may still let a column be emptied."""
    model = type(row)
    for attempt in (changed, dict.fromkeys(changed)):
        try:
            with database.atomic():
                model.update(**attempt).where(model._meta.primary_key == row.get_id()).execute()
        except peewee.IntegrityError:
            continue
        return True
    return False
