"""How each column of a file writes its numbers, dates and yes or no, and telling the importer."""

from collections.abc import Iterator

from portal.core.errors import Invalid
from portal.core.i18n import _
from portal.db.columns import NUMBERS, Column, ColumnKind
from portal.imports.schemas import DATE_ORDERS, DECIMAL_MARKS, Options, Report
from portal.records.adopted_columns import DATES
from portal.records.tables import Table
from portal.tabular import cells
from portal.tabular.cells import BooleanDetector, FormatDetector
from portal.tabular.sheet import Sheet

Detector = FormatDetector | BooleanDetector


class ColumnFormats:
    """`detectors` are to observe their fields' cells; then `settle` decides for each column."""

    def __init__(
        self, table: Table, sheet: Sheet, places: dict[str, int], options: Options, report: Report
    ) -> None:
        self.table, self.sheet, self.places = table, sheet, places
        self.options, self.report = options, report
        self.detectors = {
            name: found for name in places if (found := self._detector(table.with_key[name]))
        }

    def settle(self) -> None:
        """Note what was inferred. Raises Invalid with the questions that the file leaves open."""
        # One option settles all columns of its kind, so the first of each kind is named.
        questions: dict[str, str] = {}
        for name, detector in self.detectors.items():
            if isinstance(detector, FormatDetector):
                if self._has_points(name, detector):
                    detector.chosen = "."
                if doubt := detector.doubt():
                    option = "dates" if detector.is_date else "decimal"
                    advised = f"{doubt} {_advice(detector)}"
                    questions.setdefault(option, self.about(name, advised))
                    continue
            for note in self._notes(detector):
                self.report.note(self.about(name, note))
        for option in questions:
            self.report.ask(option)
        if questions:
            raise Invalid(" ".join(questions.values()))

    def _detector(self, column: Column) -> Detector | None:
        options, settings = self.options, column.settings
        if column.read_as in NUMBERS:
            return FormatDetector(
                is_date=False,
                chosen=DECIMAL_MARKS.get(options.decimal or ""),
                remembered=settings.decimal_mark,
                whole=column.read_as is ColumnKind.INTEGER,
                percent=options.percent or "number",
            )
        if column.read_as in DATES:
            order = DATE_ORDERS.get(options.dates or "")
            return FormatDetector(is_date=True, chosen=order, remembered=settings.date_order)
        return BooleanDetector() if column.read_as is ColumnKind.BOOLEAN else None

    def _has_points(self, name: str, detector: FormatDetector) -> bool:
        """JSON has one decimal mark, and so has a made table's own export."""
        is_open = not detector.chosen and detector.either and "," not in detector.either[1]
        if not is_open or self.table.with_key[name].read_as is not ColumnKind.DECIMAL:
            return False
        is_export = self.table.made and self.sheet.columns == list(self.table.with_key)
        return self.sheet.is_json or (is_export and not detector.remembered)

    def about(self, name: str, text: str) -> str:
        heading = self.sheet.columns[place := self.places[name]] or place + 1
        return _("Column %(name)s: %(remark)s", name=heading, remark=text)

    def _notes(self, detector: Detector) -> Iterator[str]:
        if isinstance(detector, BooleanDetector):
            if detector.pair:
                yes, no = detector.pair
                yield _("“%(yes)s” is read as yes, and “%(no)s” as no.", yes=yes, no=no)
            return
        if not detector.chosen:
            yield from self._inferred_style(detector)
        if detector.first_serial:
            number = detector.first_serial[1]
            yield _(
                "numbers are read as a spreadsheet's count of days, so %(value)s is %(meaning)s.",
                value=number,
                meaning=cells.from_serial(number).removesuffix("T00:00:00"),
            )
        if detector.first_percent:
            if not self.options.percent:
                self.report.inferred["percent"] = detector.percent
            yield (
                _("percentages are stored as numbers: 19 for 19 per cent, not 0.19 (--percent).")
                if detector.percent == "number"
                else _("percentages are stored as fractions: 0.19 for 19 per cent (--percent).")
            )

    def _inferred_style(self, detector: FormatDetector) -> Iterator[str]:
        style, example = detector.style, detector.either
        if example is None and "year" in detector.only:
            return
        if not (example := example or detector.first_short_year) or style is None:
            return
        if (meaning := detector.readings(example[1]).get(style)) is None:
            return
        option, styles = ("dates", DATE_ORDERS) if detector.is_date else ("decimal", DECIMAL_MARKS)
        self.report.inferred.setdefault(option, next(n for n, s in styles.items() if s == style))
        shown = meaning if detector.is_date else cells.unambiguous(meaning)
        if detector.either and style == detector.remembered:
            yield _(
                "“%(value)s” is read as %(meaning)s, "
                "as in the file that the field was made from (--%(option)s).",
                value=example[1],
                meaning=shown,
                option=option,
            )
        else:
            yield _(
                "“%(value)s” is read as %(meaning)s (--%(option)s).",
                value=example[1],
                meaning=shown,
                option=option,
            )


def _advice(detector: FormatDetector) -> str:
    if not detector.is_date:
        return _("Say whether the decimal mark is a point or a comma (--decimal).")
    if "year" in detector.candidates:
        return _("Say whether the day, the month or the year comes first (--dates).")
    return _("Say whether the day or the month comes first (--dates).")
