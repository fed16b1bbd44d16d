"""The countries, levels and units that profiles choose from."""

from typing import Any

from portal.db.columns import Column
from portal.events import permissions
from portal.models.events import Country, PersonLevel, Unit
from portal.settings.system_tables import SystemTable, require_unique


def _moderated_table(model: Any, name: str, *more: str) -> SystemTable[Any]:
    return SystemTable(
        model,
        {column: Column.from_field(getattr(model, column)).parse for column in (name, *more)},
        select=lambda policy: model.select(),
        may_write=lambda policy, row: permissions.manages_people(policy),
        check=lambda row: require_unique(row, name),
    )


countries: SystemTable[Country] = _moderated_table(Country, "name")
levels: SystemTable[PersonLevel] = _moderated_table(PersonLevel, "title", "sort_order")
units: SystemTable[Unit] = _moderated_table(Unit, "title", "sort_order")


def choices() -> dict[str, Any]:
    """For each field of a profile, a query for its list in the order that people see."""
    return {
        "country": Country.select().order_by(Country.name),
        "level": PersonLevel.select().order_by(PersonLevel.sort_order, PersonLevel.title),
        "unit": Unit.select().order_by(Unit.sort_order, Unit.title),
    }
