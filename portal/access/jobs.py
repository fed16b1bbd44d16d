"""Ending the rights on records that another application has deleted."""

from portal.access import rights
from portal.models import Agent, ManagerRight
from portal.policy import authority
from portal.policy.transaction import writing
from portal.records import tables
from portal.records.tables import Table


def end_rights_on_vanished_records() -> None:
    tables.invalidate_cache()
    for table in tables.all_tables(in_use=False):
        if table.setup.source and _orphaned(table):
            with writing(Agent.SYSTEM):
                for right in _orphaned(tables.get(table.name)):
                    rights.revoke(right.id, actor=Agent.SYSTEM)


def _orphaned(table: Table) -> list[ManagerRight]:
    on_records = (ManagerRight.target == table.name) & ManagerRight.key.is_null(False)
    held = list(ManagerRight.select().where(on_records, authority.not_ended()))
    present = table.present({right.key for right in held})
    return [right for right in held if right.key not in present]
