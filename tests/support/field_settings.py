"""Settings for a field of any table, whatever values it holds."""

from portal.models.table_setups import TargetSetup
from portal.records import field_definitions, tables


def parsed(target, name, /, **raw):
    table = tables.get(target)
    column = table.all_columns[name]
    return field_definitions.parse(raw, column.settings, table=table, column=column)


def define(target, name, /, **raw):
    """Store settings without changing the table, as if its values had been written afterwards."""
    settings = parsed(target, name, **raw)
    setup, _is_new = TargetSetup.get_or_create(target=target)
    setup.fields = setup.fields | {name: settings.as_json()}
    setup.save()
    tables.invalidate_cache()
    return tables.get(target).all_columns[name]
