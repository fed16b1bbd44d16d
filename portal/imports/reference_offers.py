"""Finding the tables whose records a column's cells name, the new table among them."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from peewee import chunked

from portal.core.i18n import _
from portal.db.columns import Column, ColumnKind
from portal.db.field_settings import FieldType
from portal.imports import field_drafts
from portal.imports import heading_words as words
from portal.imports.column_survey import Cells, text_of
from portal.imports.field_drafts import Draft, Link
from portal.imports.proposal import ITSELF
from portal.imports.spool import Spool, digest
from portal.imports.type_fits import Misfits
from portal.models import database
from portal.records import tables
from portal.records.tables import Table

NAMING_KINDS = (ColumnKind.TEXT, ColumnKind.INTEGER, ColumnKind.UUID)
REFERRING_TYPES = (
    *(FieldType.TEXT, FieldType.CHOICE, FieldType.INTEGER),
    *(FieldType.UUID, FieldType.EMAIL),
)
SMALL_NUMBER = 3
"""Numbers of so few digits are among the ids of any table, so only the heading can tell."""


@dataclass
class Candidate:
    """A link that a column's first cells suggest. `observe` tries it on all of them."""

    draft: Draft
    link: Link
    remark: str
    misfits: Misfits = field(default_factory=Misfits)
    to_own_row: int = 0

    def observe(self, batch: Cells) -> None:
        digests = [digest(text_of(cell)) for _line, cell in batch]
        found = self.draft.column.spool.get(self.link.index, digests)
        for (line, cell), wanted in zip(batch, digests, strict=True):
            if wanted not in found:
                self.misfits.add([line], text_of(cell))
            elif self.link.target == ITSELF and found[wanted] == [line]:
                self.to_own_row += 1


def candidates(
    drafts: Sequence[Draft], naming: Sequence[Draft], asked: Mapping[int, str | None], spool: Spool
) -> list[Candidate]:
    """`naming` are the new table's own columns that could name its records.

    `asked` has the table, if any, that was named for a column which is to be a reference.
    """
    referring = [
        draft
        for draft in drafts
        if draft.column.place in asked
        or (draft.proposed in REFERRING_TYPES and draft.column.filled)
    ]
    samples = {text for draft in referring for text in draft.column.samples}
    found = []
    for table in tables.all_tables() if referring else ():
        for by in _naming_columns(table):
            held = _held(table, by, samples)
            for draft in referring:
                is_asked = asked.get(draft.column.place) == table.name
                hits = len(held.intersection(draft.column.samples))
                is_likely = _is_most(hits, draft) and (
                    not _has_small_numbers(draft) or _is_meant(draft, table, by)
                )
                if (is_asked or is_likely) and (link := _link(table, by, spool)):
                    found.append(Candidate(draft, link, _remark(table, by)))
    for own, draft in itertools.product(naming, referring):
        hits = len(spool.get(own.column.index, map(digest, draft.column.samples)))
        is_meant = not _has_small_numbers(draft) or words.has(draft.heading, words.PARENTS)
        is_asked = asked.get(draft.column.place) == ITSELF
        if own is not draft and (is_asked or (is_meant and _is_most(hits, draft))):
            remark = _("They name other rows of this file by “%(field)s”.", field=own.label)
            found.append(Candidate(draft, Link(ITSELF, own.name, own.column.index), remark))
    return found


def conclude(draft: Draft, found: Sequence[Candidate], asked: Mapping[int, str | None]) -> None:
    """Offer the best link into each table, and take the one that was asked for."""
    best: dict[str, Candidate] = {}
    for candidate in sorted(found, key=lambda c: c.misfits.count + c.to_own_row):
        if candidate.draft is draft:
            best.setdefault(candidate.link.target, candidate)
    offered = {
        target: candidate
        for target, candidate in best.items()
        if field_drafts.is_near(candidate.misfits, draft.column)
        and 2 * candidate.to_own_row <= draft.column.filled
    }
    for target, candidate in offered.items():
        draft.offers.append(
            field_drafts.offer(f"reference:{target}", candidate.misfits, candidate.remark)
        )
    if draft.column.place not in asked:
        return
    wanted = asked[draft.column.place]
    if wanted is None and len(offered) == 1:
        [wanted] = offered
    if wanted in best:
        draft.link = best[wanted].link
        draft.notes.append(best[wanted].remark)
    elif wanted is None and offered:
        draft.problem = _("Its cells name records of several tables. Say which one is meant.")
    elif wanted is None:
        draft.problem = _("No table was found whose records its cells name.")
    elif wanted != ITSELF and tables.find(wanted) is None:
        draft.problem = _("There is no table %(name)s.", name=wanted)
    else:
        draft.problem = _("That table has no field that tells its records apart.")


def _naming_columns(table: Table) -> Iterator[Column]:
    """The fields that may tell a table's records apart, those that are known to first."""
    if len(table.key_columns) != 1:
        return
    columns = [column for column in table.columns.values() if column.kind in NAMING_KINDS]
    yield from (column for column in columns if column.unique)
    for column in columns:
        is_title = [column] == table.title_columns
        is_code = words.ends_in(column.name, words.IDENTIFIERS) and table.setup.made
        if not column.unique and (is_title or is_code):
            yield column
    yield from (key for key in table.key_columns if key not in columns)


def _held(table: Table, by: Column, samples: set[str]) -> set[str]:
    """Those of the samples that some record has in this field."""
    held: set[str] = set()
    for batch in chunked(samples, 5000):
        query = table.rows().select(by.selected).where(by.among(batch)).distinct()
        held.update(map(str, by.load([row[0] for row in database.execute(query).fetchall()])))
    return held


def _is_most(hits: int, draft: Draft) -> bool:
    return 2 * hits > len(draft.column.samples)


def _has_small_numbers(draft: Draft) -> bool:
    return any(text.isdigit() and len(text) <= SMALL_NUMBER for text in draft.column.samples)


def _is_meant(draft: Draft, table: Table, by: Column) -> bool:
    if draft.unique:  # the file's own ids
        return False
    is_alike = words.split(draft.heading) == words.split(by.label)
    if is_alike and words.without(by.label, words.IDENTIFIERS):
        return True
    return words.is_about(draft.heading, f"{table.name} {table.label}")


def _link(table: Table, by: Column, spool: Spool) -> Link | None:
    """Index the table's keys by this field. None if two records have the same value in it."""
    index, repeated = ("records", table.name, by.name), ("repeated", table.name, by.name)
    if not spool.has(index):
        spool.put(index, ())
        for batch in chunked(table.scan(table.rows()), 2000):
            named = ((record.get(by.name, key), key) for key, record in batch)
            pairs = [(digest(name), key) for name, key in named if name is not None]
            spool.put(index, pairs)
            if not by.unique and any(
                len(keys) > 1 for keys in spool.get(index, dict(pairs)).values()
            ):
                spool.put(repeated, ())
                break
    if spool.has(repeated):
        return None
    return Link(table.name, None if by in table.key_columns else by.name, index)


def _remark(table: Table, by: Column) -> str:
    remark = _("They name records of %(table)s by “%(field)s”.", table=table.label, field=by.label)
    if by.unique:
        return remark
    return " ".join([remark, _("That field becomes unique there.")])
