from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path

from portal import sdk
from steward_suppliers.models import Supplier


@dataclass(frozen=True)
class Settings(sdk.SettingGroup):
    title = "Suppliers"

    supplier_complaints: int = sdk.setting(10, "Complaints that deactivate a supplier")


def keep_active_suppliers(entry):
    if entry.target == "supplier" and entry.action == "delete" and entry.old.get("active"):
        raise sdk.Conflict("Deactivate this supplier before you delete it.")


def deactivate_unreliable():
    limit = Settings.current().supplier_complaints
    for supplier in list(Supplier.filter(active=True, complaints__gte=limit)):
        sdk.propose("supplier", {"active": False}, key=supplier.id, actor=sdk.SYSTEM)


def active_without_contact():
    for supplier in Supplier.filter(active=True, contact=None):
        yield f"{supplier.name} has no contact."


CAPABILITY = sdk.Capability(
    name="suppliers",
    models=[Supplier],
    migrations=Path(__file__).parent / "migrations",
    views=["steward_suppliers.views:SupplierView"],
    blueprints=["steward_suppliers.views:blueprint"],
    translations=Path(__file__).parent / "translations",
    settings=[Settings],
    receivers=[(sdk.hooks.applied, keep_active_suppliers)],
    jobs=[sdk.every(timedelta(hours=1), deactivate_unreliable)],
    checks=[(active_without_contact, "Each active supplier has a contact")],
)
