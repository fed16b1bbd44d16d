"""Which fields of a new table title its records, place them on a map and tell them apart."""

import itertools
from collections.abc import Iterator, Sequence

from portal.core.i18n import _, ngettext
from portal.db.field_settings import FieldType
from portal.imports import heading_words as words
from portal.imports.field_drafts import Draft, is_near
from portal.imports.type_fits import DEGREES, Misfits
from portal.records.typed_columns import NUMERIC

KEY_TYPES = (FieldType.TEXT, FieldType.INTEGER, FieldType.UUID, FieldType.EMAIL)
FEWEST_FOR_KEY = 20
"""In fewer rows, a column of another table's ids may well happen to have no repeats."""
COORDINATE_PLACES = 3


def identifiers(drafts: Sequence[Draft], count: int) -> list[Draft]:
    """The columns that tell the rows apart and seem meant to, the likeliest first."""
    ranked = []
    for draft in drafts:
        column, heading = draft.column, draft.heading
        if not (column.is_distinct and column.filled == count > 0 and draft.type in KEY_TYPES):
            continue
        is_first = draft is drafts[0]
        is_shared = words.has(heading, words.SHARED + words.DIGITS_ONLY + words.PARENTS)
        is_named = words.ends_in(heading, words.IDENTIFIERS) and not is_shared
        is_code = not column.with_spaces and all(map(_is_code, column.samples))
        signs = (
            words.is_just(heading, words.IDENTIFIERS) or (is_named and is_first),
            is_named and (count >= FEWEST_FOR_KEY or draft.type is FieldType.TEXT),
            draft.type is FieldType.UUID,
            is_first and is_code and not is_shared and draft.type is FieldType.TEXT,
        )
        if any(signs):
            ranked.append((signs.index(True), column.place, draft))
    return [draft for _rank, _place, draft in sorted(ranked)]


def _is_code(text: str) -> bool:
    """Digits alone count only in a column of text, such as one of padded numbers."""
    if text.isdigit():
        return True
    return any(map(str.isalpha, text)) and (text.isupper() or any(map(str.isdigit, text)))


def title(drafts: Sequence[Draft], count: int) -> list[Draft]:
    texts = [d for d in drafts if d.type is FieldType.TEXT and 2 * d.column.filled >= count]
    first = [draft for draft in texts if words.is_just(draft.heading, words.FIRST_NAMES)]
    last = [draft for draft in texts if words.is_just(draft.heading, words.LAST_NAMES)]
    if first and last:
        return [first[0], last[0]]

    def rank(draft: Draft) -> tuple[bool, ...]:
        values, heading = draft.column.values, draft.heading
        is_varied = values is None or 2 * len(values) > draft.column.filled
        is_code = words.ends_in(heading, words.IDENTIFIERS) or all(
            _is_code(text) or not any(map(str.isalpha, text)) for text in draft.column.samples
        )
        return (
            words.is_just(heading, words.NAMES),
            is_varied,
            words.has(heading, words.NAMES) or words.ends_in(heading, words.NAMES),
            not is_code,
        )

    return [max(texts, key=rank)] if texts else []


def location(drafts: Sequence[Draft]) -> tuple[Draft, Draft] | None:
    """A latitude and a longitude whose headings are otherwise alike; of several, the fullest."""
    numbers = [draft for draft in drafts if draft.type in NUMERIC]
    pairs = [
        *_pairs(numbers, words.LATITUDES, words.LONGITUDES),
        *(
            pair
            for pair in _pairs(numbers, words.MAYBE_LATITUDES, words.MAYBE_LONGITUDES)
            if all(draft.column.number.places.most > COORDINATE_PLACES for draft in pair)
        ),
    ]
    for latitude, longitude in sorted(pairs, key=lambda pair: -pair[0].column.filled):
        beyond = [
            (draft, limit, misfits)
            for draft, limit in zip((latitude, longitude), DEGREES, strict=True)
            if (misfits := draft.column.number.beyond(limit)).count
        ]
        if all(is_near(misfits, draft.column) for draft, _limit, misfits in beyond):
            for draft, limit, misfits in beyond:
                draft.notes.append(_to_mend(misfits, limit))
            return latitude, longitude
        for draft, limit, _misfits in beyond:
            draft.notes.append(
                _("It is not proposed as a location, since it goes beyond ±%(most)d.", most=limit)
            )
    return None


def _to_mend(misfits: Misfits, limit: int) -> str:
    return ngettext(
        "%(num)d cell goes beyond ±%(most)d: “%(value)s” in line %(line)d. "
        "It is stored, and you can mend it later.",
        "%(num)d cells go beyond ±%(most)d, such as “%(value)s” in line %(line)d. "
        "They are stored, and you can mend them later.",
        misfits.count,
        most=limit,
        **misfits.first[0],
    )


def _pairs(
    drafts: Sequence[Draft], latitudes: tuple[str, ...], longitudes: tuple[str, ...]
) -> Iterator[tuple[Draft, Draft]]:
    norths = [draft for draft in drafts if words.has(draft.heading, latitudes)]
    easts = [draft for draft in drafts if words.has(draft.heading, longitudes)]
    for north, east in itertools.product(norths, easts):
        rest = words.without(north.heading, latitudes), words.without(east.heading, longitudes)
        if north is not east and (rest[0] == rest[1] or len(norths) == len(easts) == 1):
            yield north, east
