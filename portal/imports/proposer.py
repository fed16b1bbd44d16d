"""Working out the table that a file and the administrator's corrections describe."""

import itertools
from collections.abc import Callable, Iterable
from decimal import Decimal

from portal.core.errors import Invalid
from portal.core.i18n import _
from portal.db.field_settings import FieldType
from portal.imports import column_survey, field_drafts, field_names, reference_offers, table_roles
from portal.imports.column_survey import Cells
from portal.imports.field_drafts import Draft
from portal.imports.first_rows import FirstRows
from portal.imports.proposal import (
    ITSELF,
    LONGEST_LABEL,
    Corrections,
    Proposal,
    ProposedField,
    split_type,
)
from portal.imports.schemas import Options, Progress
from portal.imports.spool import Spool, digest
from portal.records import canonical, made_names
from portal.records.typed_columns import NUMERIC
from portal.tabular.cells import printable, simplified
from portal.tabular.sheet import Sheet, is_empty

ROWS_SHOWN = 5


class Proposer:
    """After `run`, `kept` has the table's fields and `rows` its first rows."""

    rows: FirstRows

    def __init__(self, sheet: Sheet, options: Options, corrections: Corrections, spool: Spool):
        self.sheet, self.options, self.corrections, self.spool = sheet, options, corrections, spool
        self.names = field_names.from_headings(sheet.columns)
        self.drafts: list[Draft] = []

    @property
    def kept(self) -> list[Draft]:
        return [draft for draft in self.drafts if not draft.left_out]

    def run(self, progress: Progress) -> Proposal:
        """Raises Invalid if a correction names no column, or the file has none to keep."""
        sheet, options = self.sheet, self.options
        chosen = {self._place(n): split_type(t) for n, t in self.corrections.types.items()}
        asked = {p: target for p, (t, target) in chosen.items() if t is FieldType.REFERENCE}
        self._draft({p: t for p, (t, _target) in chosen.items()}, lambda n: progress(0.45 * n))
        field_drafts.mark_coordinates(self.drafts)
        inferred = field_drafts.settle_notations(self.kept, is_json=sheet.is_json)
        self._find_twins(lambda share: progress(0.45 + 0.05 * share))
        for draft in self.drafts:
            field_drafts.propose_type(draft, options)
            field_drafts.check_chosen(draft, options)

        key, title, location = self._key(), self._title(), self._location()
        self._find_references(asked, key, title, lambda share: progress(0.5 + 0.1 * share))
        self.rows = FirstRows(sheet, [d for d in self.kept if not d.problem], options, self.spool)
        self.rows.check(lambda share: progress(0.6 + 0.4 * share))

        questions = [question for draft in self.kept for question in draft.questions]
        if any(d.type in NUMERIC and d.column.number.detector.has_percent for d in self.kept):
            inferred |= {} if options.percent else {"percent": "number"}
        return Proposal(
            fields=list(map(self._described, self.drafts)),
            rows=self._shown_rows(),
            count=sheet.count,
            title_fields=[draft.name for draft in title],
            location=location and {"latitude": location[0].name, "longitude": location[1].name},
            import_key=key.name if key else None,
            invalid=self.rows.report.invalid,
            errors=self.rows.report.errors,
            sheet=sheet.sheet,
            sheets=sheet.sheets,
            encoding=sheet.encoding,
            notes=sheet.notes,
            questions=list(dict.fromkeys(questions + ["no_header"] * sheet.lacks_headings)),
            inferred=inferred,
        )

    def _place(self, column: str) -> int:
        headings = self.sheet.columns
        numbers = [str(number) for number in range(1, len(headings) + 1)]
        for known in (self.names, headings, numbers):
            if column and column in known:
                return known.index(column)
        alike = [p for p, text in enumerate(headings) if simplified(text) == simplified(column)]
        if len(alike) != 1 or not simplified(column):
            raise Invalid(
                _(
                    "The file has no column %(column)s. It has: %(columns)s.",
                    column=printable(column),
                    columns=", ".join(map(self._label, range(len(headings))))[:1000],
                )
            )
        return alike[0]

    def _label(self, place: int) -> str:
        heading = " ".join(self.sheet.columns[place].split())[:LONGEST_LABEL].strip()
        return heading or _("Column %(number)d", number=place + 1)

    def _draft(self, chosen: dict[int, FieldType], progress: Progress) -> None:
        labels = {self._place(name): label for name, label in self.corrections.labels.items()}
        left_out = set(map(self._place, self.corrections.left_out))
        named = (p for p, heading in enumerate(self.sheet.columns) if heading and p not in left_out)
        made_names.require_room(sum(1 for _place in named))
        for column in column_survey.survey(self.sheet, chosen, self.options, self.spool, progress):
            place = column.place
            draft = Draft(column, self.names[place], labels.get(place) or self._label(place))
            is_void = not (column.heading or column.filled or place in chosen or place in labels)
            draft.left_out = is_void or place in left_out
            if is_void:
                draft.notes.append(_("It has neither a heading nor a value."))
            self.drafts.append(draft)
        if self.drafts and not self.kept:
            raise Invalid(_("There is no column to make a field of."))
        made_names.require_room(len(self.kept))

    def _pass(
        self, watchers: Iterable[tuple[Draft, Callable[[Cells], None]]], progress: Progress
    ) -> None:
        """Read the file once more, for the few columns that need it."""
        if watchers := list(watchers):
            for rows in column_survey.whole_rows(self.sheet, progress):
                for draft, observe in watchers:
                    observe(column_survey.filled_cells(rows, draft.column.place))

    def _find_twins(self, progress: Progress) -> None:
        """Where 1.1 and 1.10 both stand, they may be two versions or sections."""

        def watch(draft: Draft) -> Callable[[Cells], None]:
            number, index = draft.column.number, ("numbers", draft.name)

            def observe(batch: Cells) -> None:
                if number.objection:
                    return
                texts = {cell for _line, cell in batch if type(cell) is str}
                pairs = [
                    (digest(canonical.decimal(Decimal(read), None)), read)
                    for text in texts
                    if "." in (read := number.detector.readings(text).get(number.style, ""))
                ]
                self.spool.put(index, pairs)
                found = self.spool.get(index, dict(pairs)).values()
                if twins := min((both for both in found if len(both) > 1), default=None):
                    number.objection = _(
                        "%(one)s and %(other)s would become the same.", one=twins[0], other=twins[1]
                    )

            return observe

        ragged = [
            draft
            for draft in self.drafts
            if draft.column.number in draft.column.fits
            and draft.column.number.places.is_ragged
            and not draft.is_coordinate
        ]
        self._pass(((draft, watch(draft)) for draft in ragged), progress)

    def _field(self, column: str) -> Draft:
        draft = self.drafts[self._place(column)]
        if draft.left_out:
            raise Invalid(_("The column %(name)s is needed, but left out.", name=draft.label))
        return draft

    def _key(self) -> Draft | None:
        if self.options.key:
            key = self._field(self.options.key)
            if key.type in (FieldType.JSON, FieldType.LONG_TEXT, FieldType.BOOLEAN):
                key.problem = _("Rows cannot be matched on a field of this type.")
        elif not self.options.no_key and (
            found := table_roles.identifiers(self.kept, self.sheet.count)
        ):
            key = found[0]
        else:
            return None
        key.unique = True
        return key

    def _title(self) -> list[Draft]:
        if self.corrections.title_fields is None:
            return table_roles.title(self.kept, self.sheet.count)
        places = dict.fromkeys(map(self._place, self.corrections.title_fields))
        return [self.drafts[place] for place in places if not self.drafts[place].left_out]

    def _location(self) -> tuple[Draft, Draft] | None:
        if (chosen := self.corrections.location) is None:
            return table_roles.location(self.kept)
        if not chosen:
            return None
        pair = (
            self.drafts[self._place(chosen["latitude"])],
            self.drafts[self._place(chosen["longitude"])],
        )
        if any(draft.left_out for draft in pair):
            return None
        for draft in pair:
            if draft.type not in NUMERIC or pair[0] is pair[1]:
                draft.problem = _("A location needs two different fields that hold numbers.")
        return pair

    def _find_references(
        self,
        asked: dict[int, str | None],
        key: Draft | None,
        title: list[Draft],
        progress: Progress,
    ) -> None:
        own = [*filter(None, [key]), *table_roles.identifiers(self.kept, self.sheet.count), *title]
        naming = {d.name: d for d in own if d.column.is_distinct and d.column.place not in asked}
        found = reference_offers.candidates(self.kept, list(naming.values()), asked, self.spool)
        self._pass(((candidate.draft, candidate.observe) for candidate in found), progress)
        for draft in self.kept:
            reference_offers.conclude(draft, found, asked)
            if draft.link and draft.link.target == ITSELF:
                naming[str(draft.link.by)].unique = True

    def _described(self, draft: Draft) -> ProposedField:
        chosen = f"reference:{draft.link.target}" if draft.link else draft.type.value
        return ProposedField(
            name=draft.name,
            heading=draft.heading,
            label=draft.label,
            type=chosen,
            proposed=draft.proposed.value,
            left_out=draft.left_out,
            filled=draft.column.filled,
            is_distinct=draft.column.is_distinct and draft.column.filled > 0,
            choices=draft.choices,
            notes=draft.notes,
            offers=[offer for offer in draft.offers if offer.type != chosen],
            invalid=draft.invalid,
            problem=None if draft.left_out else draft.problem,
        )

    def _shown_rows(self) -> list[list[str]]:
        width = len(self.drafts)
        return [
            [
                "" if is_empty(cell) else printable(column_survey.text_of(cell))
                for cell in [*row, *[None] * width][:width]
            ]
            for _line, row in itertools.islice(self.sheet.rows(), ROWS_SHOWN)
        ]
