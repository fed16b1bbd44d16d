"""Signs that a full name, phone number or street address means somebody or something else.

A doubt hides nothing: the place is listed with it, and starts unticked.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial

import regex

from portal.core.i18n import lazy_gettext as _
from portal.mentions import terms
from portal.mentions.person_terms import Person, Term, TermKind
from portal.mentions.terms import Hit
from portal.models import Values
from portal.models.codes import Code


class Doubt(Code):
    SHARED = "shared", _("Another account has this too.")
    LONGER = "longer", _("This looks like part of a longer name, number or address.")
    OTHER_MEANING = "other_meaning", _("These words may mean something else here.")
    OTHER_EMAIL = "other_email", _("This record has a different e-mail address.")
    OTHER_TOWN = "other_town", _("This address seems to be in another town.")


_any_case = partial(regex.compile, flags=regex.IGNORECASE)

# What the name of a column says of its values, in English and German.
FIRST_NAME = _any_case("first|given|forename|vorname|^f_?name")
LAST_NAME = _any_case("last|surname|family|nachname|familienname|^l_?name")
HOUSE_NUMBER = _any_case("house|haus|(street|str)_?n|^(number|nummer|no|nr)$")
TOWN = _any_case("post(al)?_?code|zip|plz|postleitzahl|city|town|locality|stadt|(^|_|wohn)ort$")
ARTICLE_CODE = _any_case("barcode|gtin|isbn|sku|serial|iban|artikel|(^|_)(ean|upc)")
THING = _any_case("colou?r|farbe|flavou?r|sorte|material|categor|kategorie|produ[ck]t|arti[ck]")

EMAIL = regex.compile(r"[^\s@]+@[^\s@]+\.[^\s@]+")
WORD_BEFORE, WORD_AFTER = regex.compile(r"(\p{Lu}\p{L}+) \Z"), regex.compile(r" (\p{Lu}\p{L}+)")
STREET_SUFFIX = regex.compile(
    r"[-/–]\d|[.,]\d{1,2}\b| \p{L}(?= *(?:[,;.\n\d]|\Z))| (?:North|South|East|West)\b"
)
STREET_PREFIX = regex.compile(
    r"(?:\w[-/–]|\b(?:Alten?|Neuen?|Oberen?|Unteren?|Kleinen?|Großen?|Old|New|Upper|Lower) )\Z"
)
POSTAL_CODE_AFTER = regex.compile(r"[,\s]+(\d{4,5}) \p{Lu}")


@dataclass(frozen=True)
class RecordContext:
    """What the other values of a record say about the terms in it.

    `parts` maps a column and its value to the term that is spread over several columns.
    """

    parts: dict[tuple[str, str], str] = field(default_factory=dict)
    is_theirs: bool = False
    is_thing: bool = False
    has_other_email: bool = False
    has_other_town: bool = False

    def whole_term(self, hit: Hit) -> str | None:
        """The term that a hit is one column of. A record's title repeats one of its columns."""
        for (column, word), term in self.parts.items():
            if hit.is_whole and word == terms.folded(hit.term) and hit.field in (column, "title"):
                return term
        return None


def record_context(person: Person, table: str, values: Values) -> RecordContext:
    """Compare a record's values, each as a whole, with the person's details."""
    cells = {
        name: terms.folded(str(value))
        for name, value in values.items()
        if isinstance(value, str | int) and 0 < len(str(value)) <= 255
    }
    known = {terms.folded(term.text): term for term in person.terms}
    kinds = {known[text].kind for text in cells.values() if text in known}
    has_email = TermKind.EMAIL in kinds
    parts = dict(_name_parts(person, cells, is_theirs=has_email))
    has_name = bool(parts) or TermKind.FULL_NAME in kinds
    street_parts = dict(_street_parts(person, cells))
    has_contact = bool(street_parts or kinds & {TermKind.PHONE, TermKind.STREET_ADDRESS})
    is_likely = has_email or (has_name and has_contact)
    towns = {text for name, text in cells.items() if TOWN.search(name)}
    return RecordContext(
        parts | street_parts,
        is_theirs=has_email,
        is_thing=not is_likely and bool(THING.search(table)),
        has_other_email=not is_likely and any(map(EMAIL.fullmatch, cells.values())),
        has_other_town=not is_likely and bool(towns) and not _lives_in(person, towns),
    )


def find_doubt(person: Person, term: Term, hit: Hit, record: RecordContext) -> Doubt | None:
    """Why an identifying term may not mean the person in this place."""
    if record.is_theirs and hit.is_whole:
        return None
    doubt = None
    if term.kind is TermKind.FULL_NAME:
        doubt = _name_doubt(person, hit, record)
    elif term.kind is TermKind.PHONE:
        doubt = _phone_doubt(hit)
    elif term.kind is TermKind.STREET_ADDRESS:
        doubt = _street_doubt(person, hit, record)
    if not doubt and record.has_other_email and hit.is_whole:
        doubt = Doubt.OTHER_EMAIL
    return doubt or (Doubt.SHARED if term.is_shared else None)


def _lives_in(person: Person, towns: set[str]) -> bool:
    return any(f" {own} " in f" {town} " for town in towns for own in person.towns)


def _name_parts(
    person: Person, cells: dict[str, str], *, is_theirs: bool
) -> Iterator[tuple[tuple[str, str], str]]:
    """A "Rose" whose colour is "White" is nobody, so the columns must be for names."""
    for first, last in person.pairs("first_name", "last_name"):
        given = _name_column(_columns_with(cells, first), FIRST_NAME, is_theirs=is_theirs)
        family = _name_column(_columns_with(cells, last), LAST_NAME, is_theirs=is_theirs)
        if given and family:
            for column in (given, family):
                yield (column, cells[column]), f"{first} {last}"


def _name_column(columns: list[str], pattern: regex.Pattern[str], *, is_theirs: bool) -> str | None:
    likely = [*filter(pattern.search, columns), *(c for c in columns if c.casefold() == "name")]
    possible = [column for column in columns if is_theirs and not THING.search(column)]
    return next(iter([*likely, *possible]), None)


def _street_parts(person: Person, cells: dict[str, str]) -> Iterator[tuple[tuple[str, str], str]]:
    for street, number in person.pairs("street", "house_number"):
        if any(map(HOUSE_NUMBER.search, _columns_with(cells, number))):
            for column in _columns_with(cells, street):
                yield (column, cells[column]), f"{street} {number}"


def _columns_with(cells: dict[str, str], text: str) -> list[str]:
    return [name for name, value in cells.items() if value == terms.folded(text)]


def _name_doubt(person: Person, hit: Hit, record: RecordContext) -> Doubt | None:
    written, own = regex.findall(r"\w+", hit.match), regex.findall(r"\w+", hit.term)
    if regex.search(r"\p{L}-\Z", hit.before) or regex.match(r"-\p{L}", hit.after):
        return Doubt.LONGER
    if hit.after.startswith(("s", "S")):  # a genitive, or Peters instead of Peter
        return Doubt.LONGER
    before, after = WORD_BEFORE.search(hit.before), WORD_AFTER.match(hit.after)
    if written and (before or after):
        given, surnames = person.known_names
        if before and before[1].casefold() in given:
            return Doubt.LONGER
        if after and (after[1].casefold() in surnames or written[-1].casefold() in given):
            return Doubt.LONGER
    is_lower = any(a.islower() and not b.islower() for a, b in zip(written, own, strict=False))
    is_listing = ", " in hit.match and hit.line.strip() != hit.match
    names_a_thing = THING.search(hit.field) or (record.is_thing and hit.field in ("name", "title"))
    spans_paragraphs = hit.match.count("\n") > 1
    if is_lower or is_listing or spans_paragraphs or (hit.is_whole and names_a_thing):
        return Doubt.OTHER_MEANING
    return None


def _phone_doubt(hit: Hit) -> Doubt | None:
    began = regex.search(rf"(?:\p{{L}}-?|\d[ {terms.TYPESET}.-])\Z", hit.before)
    goes_on = regex.match(rf"\p{{L}}|[ {terms.TYPESET}.-]\d", hit.after)
    if (began and hit.match[0].isdigit()) or goes_on:
        return Doubt.LONGER
    digits = regex.sub(r"\D", "", hit.term)
    lacks_prefix = hit.match.isdigit() and hit.match != digits and not hit.match.startswith("0")
    return Doubt.OTHER_MEANING if lacks_prefix or ARTICLE_CODE.search(hit.field) else None


def _street_doubt(person: Person, hit: Hit, record: RecordContext) -> Doubt | None:
    if STREET_SUFFIX.match(hit.after) or STREET_PREFIX.search(hit.before):
        return Doubt.LONGER
    # The number belongs to something else: "Line 1, Hauptstraße 12", "Hauptstraße, 1. Stock".
    is_number_first = hit.match[0].isdigit()
    if regex.match(r" \d{1,3}\p{L}?\b", hit.after) if is_number_first else "," in hit.match:
        return Doubt.OTHER_MEANING
    code = POSTAL_CODE_AFTER.match(hit.after)
    is_elsewhere = code[1] not in person.towns if code else hit.is_whole and record.has_other_town
    return Doubt.OTHER_TOWN if is_elsewhere else None
