"""Reading recorded reviews, and what a moderator found afterwards, for a replay."""

import contextlib
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

from portal.core.errors import Invalid
from portal.core.i18n import _
from portal.db.columns import stripped_text
from portal.tabular import cells, files
from portal.trust.replay import Answer


def read_answers(path: Path, encoding: str | None = None) -> list[Answer]:
    with _opened(path, encoding, ("item", "worker", "label")) as rows:
        return [Answer(item, who, _parse_label(raw, line)) for line, (item, who, raw) in rows]


def read_truths(path: Path, encoding: str | None = None) -> dict[str, bool]:
    found: dict[str, bool] = {}
    with _opened(path, encoding, ("item", "truth")) as rows:
        for line, (item, raw) in rows:
            if found.setdefault(item, truth := _parse_label(raw, line)) != truth:
                raise _error(line, _("An earlier line says the opposite of %(item)s.", item=item))
    return found


@contextlib.contextmanager
def _opened(
    path: Path, encoding: str | None, columns: Sequence[str]
) -> Iterator[Iterator[files.Row]]:
    """The named columns of each row. A refusal says which of the two files it is about."""
    with tempfile.TemporaryDirectory() as folder:
        source = path
        if not path.is_file():  # a pipe can be read only once
            source = Path(folder, "piped")
            with path.open("rb") as pipe, source.open("wb") as copy:
                shutil.copyfileobj(pipe, copy)
        try:
            sheet = files.read(source, Path(folder), expected=columns, encoding=encoding)
            yield _pick_columns(sheet, columns)
        except Invalid as refusal:
            raise Invalid(f"{path.name}: {refusal}") from None


def _pick_columns(sheet: files.Sheet, columns: Sequence[str]) -> Iterator[files.Row]:
    headings = [cells.simplified(heading) for heading in sheet.columns]
    if not set(columns) <= set(headings):
        raise Invalid(_("A line must name the columns %(columns)s.", columns=",".join(columns)))
    places = [headings.index(column) for column in columns]
    for line, row in sheet.rows():
        picked = [row[place] if place < len(row) else None for place in places]
        for column, cell in zip(columns, picked, strict=True):
            if files.is_empty(cell):
                raise _error(line, _("The column %(column)s is empty.", column=column))
        yield line, [stripped_text(cell) for cell in picked]


def _parse_label(raw: str, line: int) -> bool:
    if isinstance(truth := cells.boolean(raw), bool):
        return truth
    with contextlib.suppress(ValueError):
        if (number := float(raw.replace(",", "."))) in (0, 1):
            return bool(number)
    raise _error(line, _("Expected 1 or 0, not “%(value)s”.", value=raw[:50]))


def _error(line: int, cause: str) -> Invalid:
    return Invalid(_("Line %(line)d: %(why)s", line=line, why=cause))
