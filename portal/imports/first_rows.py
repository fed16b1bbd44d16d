"""Checking the rows of a new table against its fields, and keeping them on disk meanwhile."""

import bisect
import itertools
from array import array
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from typing import Any

from portal.core.i18n import _, ngettext
from portal.db.field_settings import FieldType
from portal.imports import column_survey
from portal.imports.column_survey import text_of
from portal.imports.field_drafts import Draft, Link
from portal.imports.proposal import ITSELF
from portal.imports.row_parser import normalizer, width_error
from portal.imports.schemas import Options, Progress, Report
from portal.imports.spool import Spool, digest
from portal.imports.type_fits import ExactFit
from portal.records import field_rules, made_sql
from portal.records.adopted_columns import FLOAT_DIGITS
from portal.records.typed_columns import PLAIN_TEXTS
from portal.tabular import cells
from portal.tabular.cells import ErrorCell, printable
from portal.tabular.sheet import Row, Sheet, is_empty

CACHED_CELLS = 20_000
"""For all columns together."""


class FirstRows:
    """A row's key will be its place among the valid rows. `report` tells of the others."""

    def __init__(self, sheet: Sheet, drafts: Sequence[Draft], options: Options, spool: Spool):
        self.sheet, self.drafts, self.options, self.spool = sheet, drafts, options, spool
        self.report = Report()
        self._valid_lines = array("q")
        self._inner = {
            place: (array("q"), array("q"))
            for place, draft in enumerate(drafts)
            if draft.link and draft.link.target == ITSELF
        }
        """For a column that refers to other rows: the lines that do, and those they refer to."""
        self._rewritten: Counter[str] = Counter()
        self._examples: dict[str, tuple[str, str]] = {}
        self._refused: set[int] = set()

    def check(self, progress: Progress) -> None:
        parsers = list(map(self._parser, self.drafts))
        for batch in column_survey.batches(self.sheet, progress):
            self._refused.clear()
            rows = []
            for line, row in batch:
                if cause := width_error(self.sheet, row):
                    self._refuse(line, None, None, cause)
                else:
                    rows.append((line, row))
            lines = [line for line, _row in rows]
            columns = [self._values(*pair, rows) for pair in zip(self.drafts, parsers, strict=True)]
            for draft, values in zip(self.drafts, columns, strict=True):
                if draft.unique:
                    self._refuse_repeats(draft, lines, values)
            self._keep(list(zip(lines, *columns, strict=True)))
        self._refuse_orphans()
        self.report.invalid = self.sheet.count - len(self._valid_lines)
        self.report.errors.sort(key=lambda error: error["line"])
        for draft in self.drafts:
            if draft.name in self._examples:
                draft.notes.append(self._rewritten_note(draft))

    def __iter__(self) -> Iterator[list[Any]]:
        for line, *values in itertools.chain.from_iterable(self.spool.batches()):
            if self._inner:
                if not self._key_of(line):
                    continue
                for place in self._inner:
                    values[place] = values[place] and self._key_of(values[place])
            yield values

    def _key_of(self, line: int) -> int | None:
        place = bisect.bisect_left(self._valid_lines, line)
        return place + 1 if line in self._valid_lines[place : place + 1] else None

    def _keep(self, rows: list[tuple[Any, ...]]) -> None:
        valid = [row for row in rows if row[0] not in self._refused]
        self._valid_lines.extend(row[0] for row in valid)
        self.spool.add_batch(valid)
        for place, (lines, parents) in self._inner.items():
            lines.extend(row[0] for row in valid if row[place + 1])
            parents.extend(row[place + 1] for row in valid if row[place + 1])

    def _parser(self, draft: Draft) -> Callable[[Any], Any]:
        for fit in draft.column.fits:  # the survey has parsed these, and found them unchanged
            is_exact = isinstance(fit, ExactFit) and not (fit.objection or fit.misfits.count)
            if is_exact and fit.type is draft.type:
                return cells.as_text
        column = field_rules.unbound_column(draft.settings(self.options))
        normalize = normalizer(column.read_as, draft.detector)

        def parse(cell: Any) -> Any:
            return column.parse(normalize(cell), verbatim=True)

        if draft.type in PLAIN_TEXTS:
            return parse
        cached = lru_cache(CACHED_CELLS // len(self.drafts), typed=True)(parse)
        return lambda cell: cached(cell) if isinstance(cell, str) else parse(cell)

    def _values(self, draft: Draft, parse: Callable[[Any], Any], rows: list[Row]) -> list[Any]:
        place, values = draft.column.place, []
        keeps_blanks = draft.type in PLAIN_TEXTS and not draft.unique
        is_compared = draft.type not in PLAIN_TEXTS and not draft.link
        if draft.link:
            parse = self._finder(draft.link, column_survey.filled_cells(rows, place))
        for line, row in rows:
            cell, value = row[place] if place < len(row) else None, None
            try:
                if type(cell) is ErrorCell:
                    raise ValueError(_("The cell shows an error or a formula without a result."))
                if not is_empty(cell) or (keeps_blanks and cell and isinstance(cell, str)):
                    value = parse(cell)
                    if is_compared and value != cell:
                        self._compare(draft, cell, value)
            except ValueError as error:
                self._refuse(line, draft, cell, str(error))
            values.append(value)
        if draft.type is FieldType.DECIMAL and not draft.many_digits:
            draft.many_digits = any(
                made_sql.needs_many_digits(n) for n in values if n and len(n) > FLOAT_DIGITS
            )
        return values

    def _finder(self, link: Link, batch: column_survey.Cells) -> Callable[[Any], Any]:
        found = self.spool.get(link.index, (digest(text_of(cell)) for _line, cell in batch))

        def find(cell: Any) -> Any:
            if len(keys := found.get(digest(text_of(cell)), [])) != 1:
                many = _("Several records have this value.")
                raise ValueError(many if keys else _("There is no such record."))
            return keys[0]

        return find

    def _compare(self, draft: Draft, cell: Any, value: Any) -> None:
        """Note a cell that an export will write differently."""
        before, after = (
            text_of(cell),
            cells.as_text(value if type(value) is not int else str(value)),
        )
        if before != after:
            self._rewritten[draft.name] += 1
            if draft.name not in self._examples:
                self._examples[draft.name] = printable(before, 60), printable(after, 60)

    def _rewritten_note(self, draft: Draft) -> str:
        cell, value = self._examples[draft.name]
        return ngettext(
            "%(num)d cell is stored in the standard notation: “%(cell)s” as “%(value)s”.",
            "%(num)d cells are stored in the standard notation, such as “%(cell)s” as “%(value)s”.",
            self._rewritten[draft.name],
            cell=cell,
            value=value,
        )

    def _refuse_repeats(self, draft: Draft, lines: list[int], values: list[Any]) -> None:
        """As in an import, a row that is invalid anyway still holds its value."""
        given = {
            line: value for line, value in zip(lines, values, strict=True) if value is not None
        }
        pairs = ((digest(value), line) for line, value in given.items())
        for line, first in self.spool.repeats(("values", draft.name), pairs).items():
            self._refuse(line, draft, given[line], _("Line %(n)d has this too.", n=first))

    def _refuse_orphans(self) -> None:
        """A row that refers to an invalid one cannot be stored either."""
        if not self._inner or len(self._valid_lines) == self.sheet.count:
            return
        orphans, waiting = set(), []
        for place, pairs in self._inner.items():
            for line, parent in zip(*pairs, strict=True):
                if not self._key_of(parent):
                    waiting.append((line, place, parent))
        children: dict[int, list[tuple[int, int, int]]] = {}
        for place, pairs in self._inner.items() if waiting else ():
            for line, parent in zip(*pairs, strict=True):
                children.setdefault(parent, []).append((line, place, parent))
        while waiting:
            line, place, parent = waiting.pop()
            if line not in orphans:
                orphans.add(line)
                cause = _("It refers to line %(n)d, which is invalid.", n=parent)
                self._refuse(line, self.drafts[place], "", cause)
                waiting += children.get(line, ())
        self._valid_lines = array("q", (n for n in self._valid_lines if n not in orphans))

    def _refuse(self, line: int, draft: Draft | None, cell: Any, cause: str) -> None:
        self._refused.add(line)
        if draft:
            draft.invalid += 1
        self.report.error(line, (draft.heading or draft.name) if draft else None, cell, cause)
