"""Storing the formats that an adopted table's values have settled."""

from portal.models import Agent
from portal.policy.transaction import writing
from portal.records import format_setup, tables
from portal.records.tables import Table


def store_formats() -> None:
    """Store the format of each column that had none, once its values settle one."""
    tables.invalidate_cache()
    for table in tables.all_tables():
        if _has_new_formats(table):
            with writing(Agent.SYSTEM):
                if _has_new_formats(table := tables.get(table.name)):
                    format_setup.store_detected(table)


def _has_new_formats(table: Table) -> bool:
    # A list, so that every column is detected: `store_detected` uses the cached verdicts.
    verdicts = [column.verdict() for column in format_setup.without_stored_format(table)]
    return any(verdict.is_decided for verdict in verdicts)
