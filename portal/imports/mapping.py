"""Which column of a file goes into which field, and which fields tell its rows apart."""

from portal.core.errors import Invalid
from portal.core.i18n import _
from portal.db.columns import Column
from portal.imports.schemas import Options
from portal.records.tables import Table
from portal.tabular.cells import simplified
from portal.tabular.files import Sheet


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
    mapped = set()
    for heading, name in options.mapping.items():
        mapped.add(place := _place(sheet, heading))
        if name:
            if (column := _field(table, name)).name in found:
                raise Invalid(_("Two columns are mapped to %(name)s.", name=column.name))
            found[column.name] = place

    key = _field(table, options.key) if options.key else None
    free = {p: heading for p, heading in enumerate(sheet.columns) if p not in mapped}
    for name, column in fields.items():
        # Another system's ids must not be taken for ours.
        if name in found or (is_generated_id(table, column) and column is not key):
            continue
        alike = {simplified(label) for label in names_of(column)} - {""}
        similar = (
            p for p, text in free.items() if simplified(text) in alike and text not in fields
        )
        matches = [p for p, text in free.items() if text == name] or list(similar)
        if len(matches) > 1 or any(free[place] in sheet.repeated for place in matches):
            raise Invalid(
                _("A column for %(name)s appears twice. Say which one is meant (--map).", name=name)
            )
        if matches:
            found[name] = matches[0]
            del free[matches[0]]
    if sheet.columns and not found:
        raise Invalid(
            _(
                "No column matches a field; say which goes where (--map). "
                "The columns are: %(columns)s. The fields are: %(fields)s.",
                columns=", ".join(sheet.columns)[:500],
                fields=", ".join(fields),
            )
        )
    return {name: found[name] for name in fields if name in found}


def key_columns(table: Table, found: dict[str, int], options: Options) -> list[Column]:
    if options.key:
        if (column := _field(table, options.key)).name not in found:
            raise Invalid(_("The file has no column for the key %(name)s.", name=column.name))
        return [column]
    for group in table.uniques:
        if all(c.name in found and not is_generated_id(table, c) for c in group):
            return group
    # A generated id is among the found only where the importer has mapped it.
    return table.key_columns if all(c.name in found for c in table.key_columns) else []


def _place(sheet: Sheet, heading: str) -> int:
    if heading in sheet.columns:
        return sheet.columns.index(heading)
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
