"""How well a column's cells fit a type, found out one cell at a time and in flat memory."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from portal.core.i18n import _
from portal.core.parsers import Digits
from portal.db.field_settings import FieldSettings, FieldType
from portal.models import Values
from portal.records import field_rules
from portal.tabular import cells, numbers, yes_no
from portal.tabular.cells import BooleanDetector, FormatDetector, printable
from portal.tabular.sheet import CutShort, Percent

MISFITS_KEPT = 5
DEGREES = (90, 180)
"""How far a latitude and a longitude go."""

LONG_RUN, ALWAYS_LONG_RUN = 10, 12
"""So many digits are a phone number or a barcode: if all cells have them, or if any has."""

PLAIN = re.compile(r"(?:0|-?[1-9][0-9]{0,8})(?:\.[0-9]+)?")
LEADING_ZERO = re.compile(r"-?0[0-9]")
WITHOUT_UNIT = re.compile(r"[-−–]?[0-9.,'’\s]*[0-9](?:[eE][-+][0-9]+)?")
DATE = re.compile(r"\d{1,4}([-./]) ?\d{1,2}\1 ?\d|.*[^\W\d]{3}|\d{4} ?[年년]")
"""Of all that an import reads as a date, this leaves out what is as likely a code or a sum."""

CLEAR_WORDS = {"true", "false", "yes", "ja", "nein", "wahr", "falsch", "oui", "vrai", "faux"}
CLEAR_PAIRS = "y/n j/n t/f sí/no sì/no si/no sim/não tak/nie ano/ne igen/nem evet/hayır да/нет"
"""Words for yes and no that are unlikely to be codes or names."""


@dataclass
class Misfits:
    count: int = 0
    first: list[Values] = field(default_factory=list)

    def add(self, lines: Sequence[int], cell: Any) -> None:
        self.count += len(lines)
        if len(self.first) < MISFITS_KEPT or lines[0] < self.first[-1]["line"]:
            self.first += ({"line": n, "value": printable(cell, 60)} for n in lines[:MISFITS_KEPT])
            self.first = sorted(self.first, key=lambda misfit: misfit["line"])[:MISFITS_KEPT]


class Fit:
    """`objection` says why the type is not proposed although cells can be read as it."""

    type: FieldType
    objection: str | None = None
    is_offered = True
    """Whether it is still worth offering in spite of the objection."""

    def __init__(self) -> None:
        self._misfits = Misfits()

    def observe(self, lines: Sequence[int], cell: Any) -> None:
        """Take in a cell that stands in these lines."""
        if not self._fits(lines[0], cell):
            self._misfits.add(lines, cell)

    @property
    def misfits(self) -> Misfits:
        return self._misfits

    def _fits(self, line: int, cell: Any) -> bool:
        raise NotImplementedError

    def _object(self, why: Callable[[], str], *, is_offered: bool = True) -> None:
        """The first objection stands, unless a later one rules the type out."""
        if self.objection is None or (self.is_offered and not is_offered):
            self.objection, self.is_offered = why(), is_offered


class ExactFit(Fit):
    """For links, addresses, UUIDs and JSON, whose text must stay as it is."""

    def __init__(self, field_type: FieldType, looks: str) -> None:
        super().__init__()
        self.type, self.looks = field_type, re.compile(looks, re.I | re.S)
        self.parse = field_rules.unbound_column(FieldSettings(type=field_type)).parse

    def _fits(self, line: int, cell: Any) -> bool:
        try:
            if not self.looks.match(text := cells.as_text(cell)):
                return False
            value = self.parse(text)
        except ValueError:
            return False
        if value != text:
            self._object(lambda: stored_as(text, value))
        return True


class BooleanFit(Fit):
    type = FieldType.BOOLEAN

    def __init__(self) -> None:
        super().__init__()
        self.detector = BooleanDetector()
        self.words: set[str] = set()

    def _fits(self, line: int, cell: Any) -> bool:
        self.detector.observe(line, cell)
        if fits := isinstance(yes_no.boolean(cell), bool):
            self.words.add(str(cell).strip().lower())
        return fits

    @property
    def misfits(self) -> Misfits:
        return Misfits() if self.detector.pair else self._misfits

    @property
    def is_conceivable(self) -> bool:
        """A column of nothing but 0, or nothing but 1, is more likely a count."""
        return self.words not in ({"0"}, {"1"})

    @property
    def is_clear(self) -> bool:
        if any(word[0].isdigit() for word in self.words):
            return False
        is_pair = any(self.words == set(pair.split("/")) for pair in CLEAR_PAIRS.split())
        return is_pair or not CLEAR_WORDS.isdisjoint(self.words)


class TimeFit(Fit):
    type = FieldType.TIME

    def _fits(self, line: int, cell: Any) -> bool:
        found = type(cell) is str and cells.CLOCK.fullmatch(cell.strip())
        if not found or found[6] or cells.time_of_day(cell) is cell:
            return False
        if len(found[1]) == 1 and not found[5] and int(found[2]) % 5:
            self._object(lambda: _("“%(value)s” may be a duration or a score.", value=cell))
        return True


class NotationFit(Fit):
    """A cell may fit one decimal mark or date order and not another, so each is counted."""

    styles: tuple[str, ...]

    def __init__(self, detector: FormatDetector) -> None:
        self.detector = detector
        self._by_style = {style: Misfits() for style in self.styles}

    def observe(self, lines: Sequence[int], cell: Any) -> None:
        self._count(lines, cell, self._readings(lines[0], cell))

    def _count(self, lines: Sequence[int], cell: Any, readings: dict[str, str]) -> None:
        if len(readings) < len(self.styles):
            for style, misfits in self._by_style.items():
                if style not in readings:
                    misfits.add(lines, cell)

    @property
    def style(self) -> str:
        """The one by which the cells are read, or where that is open, one that fits best."""
        return self.detector.style or min(self.styles, key=lambda s: self._by_style[s].count)

    @property
    def misfits(self) -> Misfits:
        return self._by_style[self.style]

    def _readings(self, line: int, cell: Any) -> dict[str, str]:
        raise NotImplementedError


class DateFit(NotationFit):
    styles = cells.ORDERS

    def __init__(self, order: str | None) -> None:
        super().__init__(FormatDetector(is_date=True, remembered=order))
        self.type = FieldType.DATE
        self.is_order_given = order is not None
        self.offsets: set[str | None] = set()

    def _readings(self, line: int, cell: Any) -> dict[str, str]:
        if type(cell) is not str or not DATE.match(text := cell.strip()[:100]):
            return {}
        if not (readings := self.detector.readings(cell)):
            return {}
        if len(readings) < len(self.styles) or len(set(readings.values())) > 1:
            self.detector.observe(line, cell)
        clock = cells.CLOCK.search(text) if ":" in text else None
        if clock:
            self.type = FieldType.DATETIME
        self.offsets.add(clock and clock[6] and _offset_kind(clock[6]))
        day = text[: clock.start()] if clock else text
        if not (self.is_order_given or re.search(r"\d{4}", day)):
            self._object(lambda: _("“%(value)s” does not say which century.", value=text))
        return readings


def _offset_kind(offset: str) -> str:
    return "other" if offset.upper().strip("+-0:ZUTC") else "UTC"


@dataclass
class Places:
    """The decimal places of a column's numbers. `padded` are those of numbers that end in 0."""

    fewest: float = math.inf
    most: int = 0
    padded: set[int] = field(default_factory=set)

    def add(self, number: str) -> None:
        places = len(number.partition(".")[2])
        if places < self.fewest:
            self.fewest = places
        if places > self.most:
            self.most = places
        if places and number[-1] == "0":
            self.padded.add(places)

    @property
    def is_ragged(self) -> bool:
        """Whether no padding gives every number back as it is written."""
        return bool(self.padded - {self.fewest})

    @property
    def decimals(self) -> int | None:
        """Prices such as 3, 4.5 and 12.50 all get the cents. Nothing else gains a digit."""
        if self.padded == {self.most} == {2}:
            return 2
        return int(self.fewest) if self.padded and self.fewest else None


class NumberFit(NotationFit):
    styles = (".", ",")

    def __init__(self, mark: str | None, percent: str, *, whole: bool) -> None:
        super().__init__(FormatDetector(False, remembered=mark, whole=whole, percent=percent))
        self._places: dict[str, Places] = defaultdict(Places)
        self._beyond: dict[tuple[str, int], Misfits] = defaultdict(Misfits)
        self._lengths: set[int] = set()
        self._grouped: str | None = None
        self._long_run: str | None = None
        self._has_short = False
        self.has_text = False

    @property
    def type(self) -> FieldType:  # type: ignore[override]
        return FieldType.DECIMAL if self.places.most else FieldType.INTEGER

    @property
    def places(self) -> Places:
        return self._places[self.style]

    def beyond(self, degrees: int) -> Misfits:
        """The cells that are too large for a latitude or a longitude, given its `DEGREES`."""
        return self._beyond[self.style, degrees]

    def conclude(self, *, is_json: bool) -> None:
        """Object to what looks like a code only once all cells have been seen."""
        if self.places.most:
            return
        if is_json and self.has_text:
            self._object(lambda: _("The file gives them as text, not as numbers."))
        long_run = None if self._has_short else self._long_run
        is_even = len(self._lengths) == 1 and min(self._lengths) > 8
        if code := long_run or (self._grouped if is_even else None):
            self.objection = self.objection or _long_run(code)

    def _readings(self, line: int, cell: Any) -> dict[str, str]:
        if not isinstance(cell, str) or isinstance(cell, CutShort):
            return {}
        if isinstance(cell, Digits | Percent):
            self.detector.observe(line, cell)
            number = str(cell.number) if isinstance(cell, Percent) else self.detector.read(cell)
            readings = dict.fromkeys(self.styles, number)
        elif not (readings := self.detector.readings(cell)) or numbers.is_cut_short(cell):
            return {}
        else:
            self.has_text = True
            if not cell.isdigit():
                self.detector.observe(line, cell)
        if PLAIN.fullmatch(cell):
            self._has_short = True
        else:
            self._examine(cell, next(iter(readings.values())))
        self._lengths.add(len(cell))
        for mark, number in readings.items():
            self._places[mark].add(number)
        return readings

    def _count(self, lines: Sequence[int], cell: Any, readings: dict[str, str]) -> None:
        super()._count(lines, cell, readings)
        for mark, number in readings.items():
            size = abs(float(number))
            for degrees in DEGREES:
                if size > degrees:
                    self._beyond[mark, degrees].add(lines, cell)

    def _examine(self, cell: str, number: str) -> None:
        """Look at a number that is not plain for what reading it would lose."""
        text = cell.strip()
        if LEADING_ZERO.match(text):
            self._object(lambda: _("“%(value)s” begins with a zero.", value=text), is_offered=False)
        elif isinstance(cell, Digits):
            pass
        elif numbers.SCIENTIFIC.fullmatch(text) and not re.search("[eE][-+]", text):
            self._object(lambda: _("“%(value)s” may be a code.", value=text), is_offered=False)
        elif not WITHOUT_UNIT.fullmatch(text):
            self._object(lambda: stored_as(text, number))
        digits = len(number.lstrip("-")) if "." not in number else 0
        if text.lstrip("-+").isdigit() and digits >= LONG_RUN:
            self._long_run = self._long_run or text
            if digits >= ALWAYS_LONG_RUN:
                self._object(lambda: _long_run(text), is_offered=digits < 19)
        else:
            self._has_short = True
            if digits > 18:
                self._object(lambda: _long_run(text), is_offered=False)
            elif digits > 3 and not isinstance(cell, Digits) and not text.isdigit():
                self._grouped = self._grouped or text


def _long_run(text: str) -> str:
    return _("“%(value)s” looks like a code or a phone number.", value=text[:60])


def stored_as(cell: Any, value: Any) -> str:
    return _(
        "“%(cell)s” would become “%(value)s”.", cell=printable(cell, 60), value=printable(value, 60)
    )
