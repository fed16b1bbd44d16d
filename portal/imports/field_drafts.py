"""The field that a column would become: its type, and which other types to offer."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from portal.core.i18n import _, ngettext
from portal.db.field_settings import Choice, FieldSettings, FieldType
from portal.imports import heading_words as words
from portal.imports.column_survey import LONGEST_VALUE, MOST_CHOICES, ColumnSurvey
from portal.imports.proposal import Offer
from portal.imports.schemas import DATE_ORDERS, DECIMAL_MARKS, Options
from portal.imports.type_fits import Fit, Misfits, NotationFit
from portal.records.typed_columns import NUMERIC
from portal.tabular.cells import BooleanDetector, FormatDetector

DATED = (FieldType.DATE, FieldType.DATETIME)
PICTURE = re.compile(r"\.(jpe?g|png|gif|webp)(\?.*)?$", re.I)

MOST_PROPOSED_CHOICES = 20
LONGEST_CHOICE = 60
FEWEST_FOR_CHOICES = 6


@dataclass(frozen=True)
class Link:
    """The records that a column's cells name: those of `target`, by their field `by` or their key.

    The spool has each name's key under `index`, or its line where `target` is the new table.
    """

    target: str
    by: str | None
    index: object


@dataclass
class Draft:
    """`problem` keeps the table from being made. `questions` are options that would help."""

    column: ColumnSurvey
    name: str
    label: str
    proposed: FieldType = FieldType.TEXT
    left_out: bool = False
    is_coordinate: bool = False
    unique: bool = False
    many_digits: bool = False
    link: Link | None = None
    notes: list[str] = field(default_factory=list)
    offers: list[Offer] = field(default_factory=list)
    questions: list[str] = field(default_factory=list)
    problem: str | None = None
    invalid: int = 0

    @property
    def heading(self) -> str:
        return self.column.heading

    @property
    def type(self) -> FieldType:
        return self.column.chosen or self.proposed

    @property
    def detector(self) -> FormatDetector | BooleanDetector | None:
        if self.type is FieldType.BOOLEAN:
            return self.column.boolean.detector
        return self.notation.detector if self.notation else None

    @property
    def notation(self) -> NotationFit | None:
        if self.type in NUMERIC:
            return self.column.number
        return self.column.date if self.type in DATED else None

    @property
    def choices(self) -> list[str]:
        values = self.column.values if self.type is FieldType.CHOICE else None
        lines = {value.strip() for value in values or () if value.strip().isprintable()}
        return sorted(lines, key=lambda value: (value.casefold(), value))

    def settings(self, options: Options) -> FieldSettings:
        column, is_decimal = self.column, self.type is FieldType.DECIMAL
        mark = column.number.detector.style if self.type in NUMERIC else None
        has_offsets = self.type is FieldType.DATETIME and any(column.date.offsets)
        return FieldSettings(
            label=self.label,
            type=self.type,
            unique=self.unique,
            choices=tuple(map(Choice, self.choices)),
            target=self.link.target if self.link else None,
            by=self.link.by if self.link else None,
            decimals=column.number.places.decimals if is_decimal else None,
            many_digits=self.many_digits,
            zone=options.zone or "UTC" if has_offsets else None,
            decimal_mark=mark or ("." if is_decimal and column.number.places.most else None),
            date_order=column.date.detector.style if self.type in DATED else None,
        )


def settle_notations(drafts: Sequence[Draft], *, is_json: bool) -> dict[str, str]:
    """Read what a column leaves open as the file's other columns prove it to be written.

    Returns the values that were taken for options.
    """
    for draft in drafts:
        number = draft.column.number.detector
        # No coordinate runs into the thousands, and JSON has one decimal mark.
        if number.doubt() and number.either:
            mark = "," if "," in number.either[1] else "."
            if draft.is_coordinate or (is_json and mark == "."):
                number.remembered = mark
    settled = {
        "decimal": _settle((d, d.column.number) for d in drafts if not d.is_coordinate),
        "dates": _settle((draft, draft.column.date) for draft in drafts),
    }
    names = {style: name for name, style in (DECIMAL_MARKS | DATE_ORDERS).items()}
    return {option: names[style] for option, style in settled.items() if style}


def _settle(fits: Iterable[tuple[Draft, NotationFit]]) -> str | None:
    alive = [(draft, fit) for draft, fit in fits if fit in draft.column.fits]
    proofs = {
        style: (draft, fit.detector.only[style][1])
        for draft, fit in reversed(alive)
        if (style := fit.detector.style) in fit.detector.only
        and not (fit.misfits.count or fit.objection or fit.detector.either)
        and not words.has(draft.heading, words.DIGITS_ONLY)
    }
    if len(proofs) != 1:
        return None
    [(style, (witness, example))] = proofs.items()
    settled = None
    for draft, fit in alive:
        if fit.detector.doubt() and not fit.detector.remembered:
            fit.detector.remembered = style
            if not fit.detector.doubt() and is_near(fit.misfits, draft.column):
                settled = style
                draft.notes.append(
                    _(
                        "Its cells can be read in two ways. They are read like “%(value)s” "
                        "in the column %(name)s.",
                        value=example,
                        name=witness.label,
                    )
                )
    return settled


def mark_coordinates(drafts: Sequence[Draft]) -> None:
    """Without a latitude beside it, `long` or `longitud` is a length."""
    norths = [draft for draft in drafts if words.has(draft.heading, words.LATITUDES)]
    easts = [draft for draft in drafts if words.has(draft.heading, words.LONGITUDES)]
    for draft in norths + easts if norths and easts else ():
        draft.is_coordinate = True


def is_near(misfits: Misfits, column: ColumnSurvey) -> bool:
    """Whether so few cells miss a type that they are probably mistakes."""
    return misfits.count <= max(3, column.filled // 10) and 2 * misfits.count < column.filled


def propose_type(draft: Draft, options: Options) -> None:
    """Propose the first type that every cell fits without loss, and offer those that nearly do."""
    column = draft.column
    is_long = column.has_lines or column.longest > LONGEST_VALUE
    found = None
    for fit in column.fits:
        if not is_near(fit.misfits, column):
            continue
        field_type = _type_of(fit, draft)
        objection, needs = _objection(fit, draft, options)
        if fit is column.boolean and not column.boolean.is_clear:
            if not fit.misfits.count and column.boolean.is_conceivable:
                draft.offers.append(Offer(field_type.value, _("All cells could mean yes or no.")))
        elif not (found or objection or fit.misfits.count):
            found = field_type
        elif not fit.is_offered:
            if draft.column.chosen is None:
                draft.notes.append(_("%(why)s So the column stays text.", why=objection))
        elif not found:
            draft.offers.append(offer(field_type.value, fit.misfits, objection, needs))
            draft.questions += [needs] if needs and column.chosen is None else []
    draft.proposed = found or (FieldType.LONG_TEXT if is_long else FieldType.TEXT)
    if draft.proposed is FieldType.TEXT:
        _consider_choices(draft)
    elif found is FieldType.URL and all(map(PICTURE.search, column.samples)):
        draft.offers.append(Offer(FieldType.IMAGE.value, _("The links lead to pictures.")))


def _type_of(fit: Fit, draft: Draft) -> FieldType:
    """The next price or coordinate may have decimals although those of the file have none."""
    is_measure = words.has(draft.heading, words.MEASURES) or draft.is_coordinate
    is_measure = is_measure and not words.ends_in(draft.heading, words.IDENTIFIERS)
    return FieldType.DECIMAL if fit.type is FieldType.INTEGER and is_measure else fit.type


def _objection(fit: Fit, draft: Draft, options: Options) -> tuple[str | None, str | None]:
    """Why a type is not proposed, and the option without which it cannot be chosen."""
    if not fit.is_offered:
        return fit.objection, None
    if doubt := _open_question(fit, draft, options):
        return doubt
    column = draft.column
    if fit is column.number and words.has(draft.heading, words.DIGITS_ONLY):
        return _("By its heading, the column holds codes rather than numbers."), None
    if fit is column.date and column.date.offsets == {None, "UTC"} and not options.zone:
        return _("Only some of the times name their zone."), None
    return fit.objection, None


def _open_question(fit: Fit, draft: Draft, options: Options) -> tuple[str, str] | None:
    if isinstance(fit, NotationFit) and (doubt := fit.detector.doubt()):
        if fit.detector.is_date:
            advice = _("Say in which order dates are written (--dates).")
            return f"{doubt} {advice}", "dates"
        advice = _("Say whether the decimal mark is a point or a comma (--decimal).")
        return f"{doubt} {advice}", "decimal"
    if fit is draft.column.date and "other" in draft.column.date.offsets and not options.zone:
        return _("The times have offsets. Say in which time zone to keep them (--zone)."), "zone"
    return None


def offer(
    chosen: str, misfits: Misfits, remark: str | None = None, needs: str | None = None
) -> Offer:
    field_type = FieldType(chosen.partition(":")[0])
    if misfits.count:
        text = ngettext(
            "All but %(num)d cell fit the type “%(type)s”.",
            "All but %(num)d cells fit the type “%(type)s”.",
            misfits.count,
            type=field_type.label,
        )
    else:
        text = _("All cells fit the type “%(type)s”.", type=field_type.label)
    return Offer(chosen, f"{text} {remark or ''}".strip(), misfits.count, misfits.first, needs)


def _consider_choices(draft: Draft) -> None:
    """Propose choices only if the next record is likely to have one of them."""
    column, values = draft.column, draft.column.values
    if not values or len(values) < 2 or 2 * len(values) > column.filled:
        return
    lone = sum(count == 1 for count in values.values())
    is_tidy = len({value.casefold() for value in values}) == len(values) and all(
        value == value.strip() and value.isprintable() for value in values
    )
    is_closed = column.filled >= max(FEWEST_FOR_CHOICES, 3 * len(values), 15 * lone)
    is_few = len(values) <= MOST_PROPOSED_CHOICES and column.longest <= LONGEST_CHOICE
    is_words = not (draft.notes or any(other.type != FieldType.BOOLEAN for other in draft.offers))
    is_name = words.is_just(draft.heading, words.NAMES + words.FIRST_NAMES + words.LAST_NAMES)
    if is_tidy and is_closed and is_few and is_words and not is_name:
        draft.proposed = FieldType.CHOICE
    elif column.longest <= LONGEST_CHOICE:
        text = _("The column has only %(count)d different values.", count=len(values))
        draft.offers.append(Offer(FieldType.CHOICE.value, text))


def check_chosen(draft: Draft, options: Options) -> None:
    """Find what keeps a column from having the type that the administrator has chosen."""
    if draft.notation and (question := _open_question(draft.notation, draft, options)):
        draft.problem = question[0]
        draft.questions.append(question[1])
    elif draft.type is FieldType.CHOICE and not draft.choices:
        draft.problem = _(
            "A list needs from 1 to %(most)d choices, each of at most %(longest)d characters.",
            most=MOST_CHOICES,
            longest=LONGEST_VALUE,
        )
