"""A person's terms in the texts of Steward's own tables, those of later capabilities included."""

from collections.abc import Iterable, Iterator
from functools import cached_property, partial
from typing import Any, NamedTuple

import peewee

from portal import labels, settings, values
from portal.access.policy import Actor
from portal.accounts import terms, users
from portal.accounts.mentions import Mention, Search
from portal.accounts.terms import Blanker
from portal.audit import history, log
from portal.delivery import outbox
from portal.i18n import _
from portal.models import (
    Action,
    Address,
    ApiToken,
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
    UserAttribute,
    database,
)
from portal.models.credentials import AccountEvent, ExternalIdentity, Passkey
from portal.models.delivery import Notification, Outgoing
from portal.models.events import Country
from portal.models.fields import JSONField
from portal.models.remnants import Remnant
from portal.models.statements import DefinitionVersion
from portal.records import remnants, tables

BATCH = 5000
SHORTEST_PROSE = 100
"""Shorter columns hold codes, not what people write."""
CODES = {
    *("target", "reference", "text_key", "path", "secret", "workflow", "circles", "topics"),
    *("source", "list_columns", "read_only", "hidden", "known", "column_name", "media_type"),
    *("votes", "weights", "mailbox"),
}
FIXED = {"key", "url", "recipient", "email", "email_folded"}
"""Something depends on these as they are, so a term in them is only reported."""
PROFILES: dict[Any, tuple[tuple[str, ...], tuple[str, ...]]] = {
    User: (("alias",), ("username", "email", "first_name", "last_name", "phone")),
    Address: (("name", "extra_line"), ()),
    UserAttribute: (("key", "value"), ()),
    ApiToken: (("name",), ()),
    Passkey: (("name",), ()),
}
"""What is blanked in somebody else's account, and what is reported. Where they live is theirs."""
LEFT_ALONE = {Country, ExternalIdentity, Link, Action, Status, Target}
OWNERS = {"user", "author", "reviewer", "created_by", "granted_by"}
"""A row is by or about whoever these name. Having claimed or decided it makes it nobody's."""
REMARKS = ("comment", "message", "reason")
SIDES = ("old", "new")
CONTENT = (*SIDES, "details")


class Reading(NamedTuple):
    """What to blank in a column. In what `is_own`, nobody needs to approve of that."""

    column: str
    blanker: Blanker
    is_own: bool


class Rows:
    """Each call of `find` reads only what was added since the one before."""

    def __init__(self, search: Search) -> None:
        self.search, self.user = search, search.user
        self.targets = {table.name for table in tables.every(in_use=False)}
        authored = Submission.select(Submission.id).where(Submission.author == self.user)
        self.cases = set(authored.scalars())
        self.emails = users.every_email(self.user)
        self.columns = {model: _columns_of(model) for model in _own_models()}
        self.profile_logs = {log.name_of(model): PROFILES[model][0] for model in PROFILES}
        self.with_names = Blanker(search.wide.texts, in_names=True)
        self.in_remarks = Blanker(search.all.texts, only=REMARKS)
        self.last_read: dict[Any, int] = {}
        self.restated: set[int] = set()

    def find(self) -> Iterator[Mention]:
        for model, (prose, fixed) in self.columns.items():
            for row_id in self._candidates(model, [*prose, *fixed]) if prose or fixed else ():
                row = _load(model, row_id)
                if row and not (model in PROFILES and _owner_of(row) == self.user.id):
                    yield from (each for each in self._mentions_in(row) if each.found)

    def finish(self, *, actor: Actor) -> None:
        """After the remedies: empty the entries that they have restated."""
        log.erase(self.restated, actor=actor)
        remnants.drop_erased()

    def _candidates(self, model: Any, names: list[str]) -> list[Any]:
        keys = model._meta.get_primary_keys()
        counts = isinstance(model._meta.fields.get("id"), peewee.AutoField)
        found = []
        while True:
            query = model.select(*keys, *(model._meta.fields[name] for name in names))
            if counts:
                after = self.last_read.get(model, 0)
                query = query.where(model.id > after).order_by(model.id).limit(BATCH)
            # Bare tuples: making a million models and parsing their JSON would take minutes.
            rows = database.execute(query).fetchall()
            for row in rows:
                if self.search.all.may_match("\n".join(map(str, filter(None, row[len(keys) :])))):
                    found.append(row[0] if len(keys) == 1 else tuple(row[: len(keys)]))
            if counts and rows:
                self.last_read[model] = rows[-1][0]
            if not counts or len(rows) < BATCH:
                return found

    def _mentions_in(self, row: Any) -> Iterator[Mention]:
        model, is_spent = type(row), _is_spent(row)
        found, needs_approval = dict[str, str](), False
        for reading, here, _blanked in self._read(row):
            found |= here
            needs_approval |= not (reading.is_own or is_spent)
        if model is Remnant:
            found = dict.fromkeys(found, "")
        remedy = partial(self._blank, model, row.get_id())
        yield Mention(title_of(model), found, remedy, needs_approval=needs_approval)

        # The keys of records that are still there are the business of `in_records`.
        if model is LogEntry or "target" not in model._meta.fields or not _is_present(row):
            fixed = [getattr(row, name) for name in self.columns[model][1]]
            is_shared = not (is_spent or (model is not LogEntry and self._is_own(row)))
            found = self.search.wide.found_in(fixed)
            yield Mention(title_of(model), found, needs_approval=is_shared)

    def _blank(self, model: Any, row_id: Any, actor: Actor) -> None:
        if (row := _load(model, row_id)) is None or not (changed := self._changes(row)):
            return
        if model is Setting:
            _write_setting(row, changed["value"])
        elif model is not LogEntry:
            _write_row(row, changed)
        elif row.id not in self.restated:
            self.restated.add(row.id)
            _restate(row, changed, actor)

    def _changes(self, row: Any) -> dict[str, Any]:
        changed = {}
        for reading, _found, value in self._read(row):
            longest = getattr(row._meta.fields[reading.column], "max_length", None)
            changed[reading.column] = value[:longest] if longest else value
        return changed

    def _read(self, row: Any) -> Iterator[tuple[Reading, dict[str, str], Any]]:
        """Each reading that finds something in what the earlier ones left, and what it leaves."""
        left: dict[str, Any] = {}
        for reading in self._readings(row):
            value = left.get(reading.column, getattr(row, reading.column))
            if found := reading.blanker.found_in(value):
                left[reading.column] = reading.blanker.blanked(value)
                yield reading, found, left[reading.column]

    def _readings(self, row: Any) -> list[Reading]:
        model, prose = type(row), self.columns[type(row)][0]
        if model is LogEntry:
            return self._readings_of_entry(row)
        if model in PROFILES:
            return _each(prose, self._apart_from(_owner_of(row)))
        if model is Setting and not _is_text(row):
            return []
        if model is DefinitionVersion:  # its blocks and choices have free names
            return _each(prose, self.with_names)
        if self._is_own(row):
            return _each(prose, self.search.all, is_own=True)
        return _each(prose, self.search.wide, is_own=self._tells_of_their_doing(row))

    def _readings_of_entry(self, entry: LogEntry) -> list[Reading]:
        target, is_about_them = entry.target, entry.about_id == self.user.id
        if target == log.name_of(DefinitionVersion):
            return _each(CONTENT, self.with_names)
        if target in self.profile_logs and not is_about_them:
            theirs = self._apart_from(entry.about_id).texts
            return _each(SIDES, Blanker(theirs, only=self.profile_logs[target]))
        if target in self.profile_logs or entry.event is Event.ERASED:
            return []  # the person's own go whole, with the account
        if not is_about_them and entry.submission_id not in self.cases:
            # Of what they did to the things of others, only their remarks are their own.
            remarks = [Reading("details", self.in_remarks, True)] * (entry.user_id == self.user.id)
            return remarks + _each(CONTENT, self.search.wide)
        if entry.audience is not Audience.VIEWERS or target not in self.targets:
            return _each(CONTENT, self.search.all, is_own=True)
        is_history = entry.event in history.WRITING_EVENTS  # which belongs to everybody
        sides = _each(SIDES, self.search.wide, is_own=not is_history)
        return [Reading("details", self.search.all, True), *sides]

    def _apart_from(self, owner_id: int | None) -> Blanker:
        """In a namesake's account, the name that they share means the namesake."""
        owner = User.get_or_none(User.id == owner_id)
        own = self.search.wide.found_in(terms.names_of(owner) if owner else [])
        return Blanker(set(self.search.wide.texts) - set(own))

    def _is_own(self, row: Any) -> bool:
        if isinstance(row, Outgoing) and values.folded(row.recipient) in self.emails:
            return True
        return any(
            (field.name in OWNERS and row.__data__.get(field.name) == self.user.id)
            or (model is Submission and row.__data__.get(field.name) in self.cases)
            for field, model in row._meta.refs.items()
        )

    def _tells_of_their_doing(self, row: Any) -> bool:
        return isinstance(row, Notification) and row.operation in self._operations

    @cached_property
    def _operations(self) -> set[str]:
        theirs = (LogEntry.user == self.user) | (LogEntry.about == self.user)
        return set(LogEntry.select(LogEntry.operation).where(theirs).scalars())


def _each(columns: Iterable[str], blanker: Blanker, *, is_own: bool = False) -> list[Reading]:
    return [Reading(column, blanker, is_own) for column in columns]


def _is_spent(row: Any) -> bool:
    """Whether a row only repeats, for a while, what has been sent."""
    return isinstance(row, Reply) or (isinstance(row, Outgoing) and row.state in outbox.ENDED)


def title_of(model: Any) -> str:
    titles = {LogEntry: _("Log"), Message: _("Messages"), Submission: _("Submissions")}
    plain = labels.field(log.name_of(model).removeprefix("steward_"))
    return str(model.plural or titles.get(model) or plain)


def _own_models() -> list[Any]:
    present, models = set(database.get_tables()), [BaseModel]
    for model in models:
        models += model.__subclasses__()
    others = {*LEFT_ALONE, *(table.model for table in tables.every(in_use=False))}
    names = {name for name in present if name.startswith("steward_")}
    return [m for m in models if m not in others and log.name_of(m) in names]


def _columns_of(model: Any) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The names of the columns that are blanked, and of those that are only reported."""
    if model in PROFILES:
        return PROFILES[model]
    if model is Role:
        return (), ("name",)
    keys = {field.name for field in model._meta.get_primary_keys()}
    texts = [
        field.name
        for field in model._meta.sorted_fields
        if keys
        and isinstance(field, peewee.TextField | peewee.CharField | JSONField)
        and getattr(field, "max_length", SHORTEST_PROSE) >= SHORTEST_PROSE
        and field.name not in CODES | keys
    ]
    return tuple(n for n in texts if n not in FIXED), tuple(n for n in texts if n in FIXED)


def _load(model: Any, row_id: Any) -> Any:
    return model.get_or_none(model._meta.primary_key == row_id)


def _owner_of(row: Any) -> int:
    return int(row.id if isinstance(row, User) else row.__data__["user"])


def _is_present(row: Any) -> bool:
    table, key = tables.known(row.__data__["target"]), row.__data__.get("key")
    return bool(table and table.present([key]))


def _is_text(row: Setting) -> bool:
    """Of a setting with fixed choices, no value means a person."""
    declared = settings.declared().get(row.name)
    return declared is None or "choices" not in declared.metadata["form"]


def _write_setting(row: Setting, value: Any) -> None:
    """One that no longer fits goes back to its default."""
    try:
        row.value = settings.declared()[row.name].metadata["parse"](value)
    except (KeyError, ValueError):
        row.delete_instance()
    else:
        row.save()


def _write_row(row: Any, changed: dict[str, Any]) -> None:
    """Where a table is append-only, it may still let a column be emptied."""
    model = type(row)
    for attempt in (changed, dict.fromkeys(changed)):
        try:
            with database.atomic():
                model.update(**attempt).where(model._meta.primary_key == row.get_id()).execute()
        except peewee.IntegrityError:
            continue
        return


def _restate(entry: LogEntry, changed: dict[str, Any], actor: Actor) -> None:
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
