"""Running the rule of consensus over recorded reviews."""

import contextlib
import csv
import io
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from portal.errors import Invalid
from portal.i18n import _
from portal.records import encodings
from portal.trust import consensus
from portal.trust.consensus import Outcomes, Reviewer

DELIMITERS = ",;\t"
MOST_TITLE_ROWS = 20


class Answer(NamedTuple):
    item: str
    worker: str
    in_favour: bool


class Result(NamedTuple):
    """Where an item has not `settled`, `good` is the way that the evidence leans."""

    item: str
    good: bool
    reviews: int
    settled: bool


def run(answers: Sequence[Answer], checked: Mapping[str, bool], lead: int) -> list[Result]:
    """Each item's verdict, in the order of first mention. A truth is learned after the verdict."""
    reviewers: dict[str, Reviewer] = defaultdict(Reviewer)
    outcomes = Outcomes()
    left = Counter(answer.item for answer in answers)
    votes: dict[str, dict[str, bool]] = defaultdict(dict)
    results: dict[str, Result] = {}

    for item, worker, in_favour in answers:
        if item in results:
            continue
        left[item] -= 1
        votes[item][worker] = in_favour
        weights = [reviewers[who].weight(vote, lead) for who, vote in votes[item].items()]
        verdict = consensus.verdict(weights, lead)
        if verdict is None and left[item]:
            continue
        good = consensus.leans_good(weights, outcomes.weight(lead)) if verdict is None else verdict
        results[item] = Result(item, good, len(weights), settled=verdict is not None)

        cast = votes.pop(item)
        if (truth := checked.get(item, verdict)) is not None:
            strength = consensus.CHECKED if item in checked else consensus.SETTLED
            outcomes = outcomes.taught(truth, strength)
            for who, vote in cast.items():
                reviewers[who] = reviewers[who].taught(vote, truth, strength)
    return [results[item] for item in left]


def read_answers(content: bytes, name: str) -> list[Answer]:
    rows = _rows(content, name, ("item", "worker", "label"))
    return [Answer(item, who, _label(raw, name, line)) for line, (item, who, raw) in rows]


def read_truths(content: bytes, name: str) -> dict[str, bool]:
    truths: dict[str, bool] = {}
    for line, (item, raw) in _rows(content, name, ("item", "truth")):
        if truths.setdefault(item, truth := _label(raw, name, line)) != truth:
            raise _at(name, line, _("An earlier line says the opposite of %(item)s.", item=item))
    return truths


def _rows(content: bytes, name: str, columns: Sequence[str]) -> Iterator[tuple[int, list[str]]]:
    """The named columns of each row that is not empty, with its line."""
    lines = io.StringIO(encodings.decoded(content), newline=None).readlines()
    skipped, delimiter, header = _header(lines, name, columns)
    places = [header.index(column) for column in columns]
    reader = csv.reader(lines[skipped:], delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        for row in reader:
            if not any(cell.strip() for cell in row):
                continue
            line = skipped + reader.line_num
            cells = [row[place].strip() if place < len(row) else "" for place in places]
            if not all(cells):
                empty = columns[cells.index("")]
                raise _at(name, line, _("The column %(column)s is empty.", column=empty))
            yield line, cells
    except csv.Error as error:
        cause = _("This is not valid CSV (%(error)s).", error=error)
        raise _at(name, skipped + reader.line_num, cause) from None


def _header(lines: list[str], name: str, columns: Sequence[str]) -> tuple[int, str, list[str]]:
    for number, line in enumerate(lines[:MOST_TITLE_ROWS], start=1):
        for delimiter in DELIMITERS:
            header = [cell.strip().strip('"').strip().lower() for cell in line.split(delimiter)]
            if set(columns) <= set(header):
                return number, delimiter, header
    raise Invalid(
        _(
            "%(file)s needs a first line that names the columns %(columns)s.",
            file=name,
            columns=",".join(columns),
        )
    )


def _label(raw: str, name: str, line: int) -> bool:
    with contextlib.suppress(ValueError):
        if (number := float(raw)) in (0, 1):
            return bool(number)
    raise _at(name, line, _("Expected 1 or 0, not “%(value)s”.", value=raw[:50]))


def _at(name: str, line: int, cause: str) -> Invalid:
    return Invalid(_("%(file)s, line %(line)d: %(cause)s", file=name, line=line, cause=cause))
