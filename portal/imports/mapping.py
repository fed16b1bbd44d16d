"""Which column of a file goes into which field, and which fields tell its rows apart."""

from collections import Counter

from portal.core import parsers
from portal.core.errors import Invalid
from portal.core.i18n import _
from portal.db.columns import Column
from portal.db.field_settings import FILES
from portal.imports import field_names
from portal.imports.schemas import Options
from portal.records.tables import Table
from portal.tabular.cells import simplified
from portal.tabular.sheet import Sheet


def is_generated_id(table: Table, column: Column) -> bool:
    return table.key_columns == [column] and column.filled_by_database


def names_of(column: Column) -> set[str]:
    return {column.name, str(column.label)}


def importable(table: Table) -> dict[str, Column]:
    """The fields that a file can fill or be matched on."""
    return {n: c for n, c in table.with_key.items() if not c.read_only or c in table.key_columns}


def places(table: Table, sheet: Sheet, options: Options) -> dict[str, int]:
    """By field, the index of its column in the file. Raises Invalid if that is unclear."""
    fields = importable(table)
    found: dict[str, int] = {}
    free = dict(enumerate(sheet.columns))
    for heading, name in options.mapping.items():
        free.pop(place := _place(sheet, heading), None)
        if name:
            if (column := _field(table, name)).name in found:
                raise Invalid(_("Two columns are mapped to %(name)s.", name=column.name))
            found[column.name] = place

    is_positional = options.no_header and not found
    if table.made:
        found |= _as_made(table, sheet, free, found)
    if is_positional and not found:
        found = _in_order(table, list(free), options)
    key = _field(table, options.key) if options.key else None
    for name, column in fields.items():
        # Another system's ids must not be taken for ours.
        if name in found or (is_generated_id(table, column) and column is not key):
            continue
        if (match := _by_heading(column, fields, sheet, free)) is not None:
            found[name] = match
            del free[match]
    return {name: found[name] for name in fields if name in found}


def no_match_error(table: Table, sheet: Sheet) -> Invalid:
    if sheet.lacks_headings:
        return Invalid(
            _(
                "The file seems to have no headings: its first row looks like a record. "
                "Read all rows as records (--no-header)."
            )
        )
    return Invalid(
        _(
            "No column matches a field; say which goes where (--map). "
            "The columns are: %(columns)s. The fields are: %(fields)s.",
            columns=", ".join(sheet.columns)[:500],
            fields=", ".join(importable(table)),
        )
    )


def id_place(table: Table, sheet: Sheet, found: dict[str, int], options: Options) -> int | None:
    """The column that is called like the table's generated id, whoever's ids it holds."""
    if not is_generated_id(table, column := table.key_columns[0]):
        return None
    if column.name in found:
        return found[column.name]
    if options.no_header:
        place = list(importable(table)).index(column.name)
        is_there = not options.mapping and len(sheet.columns) >= len(importable(table))
        return place if is_there and place not in found.values() else None
    alike = set(map(simplified, names_of(column)))
    free = (place for place in range(len(sheet.columns)) if place not in found.values())
    return next((place for place in free if simplified(sheet.columns[place]) in alike), None)


def key_columns(table: Table, found: dict[str, int], options: Options) -> list[Column]:
    """The fields on which rows match records, unless the file's ids turn out to be the table's."""
    if options.key:
        if (column := _field(table, options.key)).name not in found:
            raise Invalid(_("The file has no column for the key %(name)s.", name=column.name))
        return [column]
    if table.setup.import_key in found:
        return [table.with_key[str(table.setup.import_key)]]
    for group in table.uniques:
        if all(c.name in found and _can_match(table, c) for c in group):
            return group
    # A generated id is among the found only where the importer has mapped it.
    return table.key_columns if all(c.name in found for c in table.key_columns) else []


def _can_match(table: Table, column: Column) -> bool:
    return not is_generated_id(table, column) and column.type not in FILES


def _by_heading(
    column: Column, fields: dict[str, Column], sheet: Sheet, free: dict[int, str]
) -> int | None:
    alike = {simplified(label) for label in names_of(column)} - {""}
    similar = (p for p, text in free.items() if simplified(text) in alike and text not in fields)
    matches = [p for p, text in free.items() if text == column.name] or list(similar)
    if len(matches) > 1 or any(free[place] in sheet.repeated for place in matches):
        raise _twice_error(column.name)
    return matches[0] if matches else None


def _as_made(
    table: Table, sheet: Sheet, free: dict[int, str], mapped: dict[str, int]
) -> dict[str, int]:
    """Find a made table's fields under the headings that they were made from, or in its export.

    Such headings may be empty, repeated, or differ only in case. Those found leave `free`.
    """
    [key] = table.key_columns
    columns = [column for column in table.all_columns.values() if column is not key]
    labels = Counter(str(column.label) for column in columns)
    by_name = {column.name: column.name for column in columns}
    by_label = {str(c.label): c.name for c in columns if labels[str(c.label)] == 1}
    ways = [(sheet.columns, by_label), (field_names.from_headings(sheet.columns), by_name)]
    if key.name in sheet.columns and (
        key.name not in labels or by_label.get(key.name) in sheet.columns
    ):
        ways.insert(0, (sheet.columns, by_name))
    found: dict[str, int] = {}
    for headings, names in ways:
        for place in list(free):
            name = names.get(headings[place])
            if name and name not in found and name not in mapped:
                found[name] = place
                del free[place]
    for name, place in found.items():
        heading = sheet.columns[place]
        if heading in sheet.repeated and any(t == f"{heading} ({p + 1})" for p, t in free.items()):
            raise _twice_error(name)
    return found


def _in_order(table: Table, free: list[int], options: Options) -> dict[str, int]:
    """Without headings, columns follow the fields. A generated id is there only if all are."""
    fields, key = list(importable(table).values()), options.key and _field(table, options.key)
    if len(free) < len(fields):
        fields = [c for c in fields if c is key or not is_generated_id(table, c)]
    pairs = zip(fields, free, strict=False)
    return {c.name: place for c, place in pairs if c is key or not is_generated_id(table, c)}


def _twice_error(name: str) -> Invalid:
    return Invalid(
        _("A column for %(name)s appears twice. Say which one is meant (--map).", name=name)
    )


def _place(sheet: Sheet, heading: str) -> int:
    if heading in sheet.columns:
        return sheet.columns.index(heading)
    if 0 < (number := parsers.as_id(heading) or 0) <= len(sheet.columns):
        return number - 1
    alike = [p for p, text in enumerate(sheet.columns) if simplified(text) == simplified(heading)]
    if len(alike) != 1:
        raise Invalid(
            _(
                "The file has no column %(column)s. It has: %(columns)s.",
                column=heading,
                columns=", ".join(sheet.columns)[:1000],
            )
        )
    return alike[0]


def _field(table: Table, name: str) -> Column:
    fields = importable(table)
    alike = (c for c in fields.values() if simplified(name) in map(simplified, names_of(c)))
    if (column := fields.get(name) or next(alike, None)) is None:
        names = ", ".join(fields)
        raise Invalid(
            _("There is no field %(name)s. The fields are: %(names)s.", name=name, names=names)
        )
    return column
