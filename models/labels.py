"""Translated labels for roles, statuses, actions, targets and fields."""

import re
from collections.abc import Callable

from portal.core.errors import Invalid, Refusal
from portal.core.i18n import lazy_gettext as _
from portal.models.accounts import Role, Status
from portal.models.base import BaseModel, Numbered

ROLES = {
    "A": _("Administrator"),
    "S": _("Support"),
    "M": _("Moderator"),
    "B": _("Business customer"),
    "P": _("Private customer"),
    "U": _("User"),
    "R": _("Reviewer"),
}

STATUSES = {
    "A": _("Active"),
    "N": _("Not confirmed"),
    "D": _("Deleted"),
    "R": _("Must renew password"),
}

ROLE_NAMES = {
    name: ROLES[name[0].upper()]
    for name in ("admin", "support", "moderator", "business", "private", "user", "reviewer")
}
STATUS_NAMES = {
    name: STATUSES[name[0].upper()]
    for name in ("active", "not_confirmed", "deleted", "renew_password")
}
"""The log gives the seeded roles and statuses by these names."""

ACTIONS = {
    "create": _("Create"),
    "update": _("Update"),
    "delete": _("Delete"),
    "contribute": _("Contribute"),
}

TARGETS = {
    "category": _("Categories"),
    "contribution": _("Contributions"),
    "product": _("Products"),
}

FIELDS = {
    "action": _("Action"),
    "active": _("Active"),
    "alias": _("Alias"),
    "amount": _("Amount"),
    "attendance": _("Attendance"),
    "author": _("Author"),
    "barcode": _("Barcode"),
    "by": _("Records are named by"),
    "canceled": _("Canceled"),
    "category": _("Category"),
    "checksum": _("Checksum"),
    "choices": _("Choices"),
    "city": _("City"),
    "claimed_by": _("Claimed by"),
    "comment": _("Comment"),
    "contact_city": _("Contact’s city"),
    "contact_country": _("Contact’s country"),
    "contact_email": _("Contact’s e-mail"),
    "contact_name": _("Contact’s name"),
    "contact_organisation": _("Contact’s organisation"),
    "contact_postal_code": _("Contact’s postal code"),
    "contact_street": _("Contact’s street and number"),
    "country": _("Country"),
    "created_at": _("Created"),
    "credit": _("Credit"),
    "date": _("Day of the work"),
    "decimals": _("Decimal places"),
    "decision": _("Decision"),
    "departments": _("Departments"),
    "description": _("Description"),
    "district": _("District"),
    "due_on": _("Due"),
    "duration": _("Duration"),
    "email": _("E-mail"),
    "enclosed": _("Goes with the letter"),
    "event": _("Event"),
    "expires_at": _("Until"),
    "extra_line": _("Extra line"),
    "field": _("Field"),
    "field_order": _("Order of the fields"),
    "fields": _("Fields"),
    "file": _("File"),
    "first_name": _("First name"),
    "folder": _("Folder"),
    "four_eyes": _("Four eyes"),
    "granted_at": _("Granted"),
    "granted_by": _("Granted by"),
    "group": _("Group"),
    "formats": _("Formats"),
    "help": _("Help"),
    "hidden": _("Hidden"),
    "house_number": _("House number"),
    "import_key": _("Imports match on"),
    "is_supervisor": _("Is a supervisor"),
    "key": _("Key"),
    "label": _("Label"),
    "language": _("Language"),
    "last_name": _("Last name"),
    "layout": _("Layout"),
    "leaderboard": _("Leaderboard"),
    "leisure": _("Leisure"),
    "letterhead": _("Letterhead"),
    "level": _("Level"),
    "list_columns": _("In the list"),
    "locality": _("Locality"),
    "location": _("Location"),
    "many_digits": _("More than 15 digits"),
    "max": _("Maximum"),
    "maximum_participants": _("Maximum participants"),
    "mail_text": _("Mail text"),
    "memo": _("What was done"),
    "message": _("Message"),
    "min": _("Minimum"),
    "name": _("Name"),
    "open_fees": _("Open fees"),
    "pace": _("Mail preferences"),
    "parent": _("Parent"),
    "pattern": _("Pattern"),
    "phone": _("Phone"),
    "place": _("Place"),
    "points": _("Points"),
    "postal_code": _("Postal code"),
    "presenters": _("Presenters"),
    "price": _("Price"),
    "published": _("Published"),
    "read_only": _("Read-only"),
    "reason": _("Reason"),
    "received_on": _("Received"),
    "record": _("Record"),
    "reference": _("Sender’s reference"),
    "representative": _("Representative"),
    "required": _("Required"),
    "reserved": _("Only administrators admit members"),
    "review_days": _("Days between access reviews"),
    "reviewer": _("Reviewer"),
    "revoked_at": _("Revoked"),
    "revoked_by": _("Revoked by"),
    "reward": _("Reward"),
    "reward_points": _("Points"),
    "role": _("Role"),
    "rows": _("Rows"),
    "score": _("Score"),
    "sender": _("Sender"),
    "settle_by_reviews": _("Settle by reviews"),
    "size": _("Size"),
    "sku": _("SKU"),
    "sort_order": _("Sort order"),
    "start": _("Start"),
    "status": _("Status"),
    "stock": _("Stock"),
    "street": _("Street"),
    "submission": _("Submission"),
    "supervisor": _("Supervisor"),
    "table": _("Table"),
    "target": _("Target"),
    "target_group": _("Member of"),
    "task": _("Task"),
    "text": _("Text"),
    "time": _("Time"),
    "time_begin": _("Start time"),
    "timezone": _("Time zone"),
    "title_fields": _("Title made of"),
    "title": _("Title"),
    "topics": _("Called when"),
    "trigger_frequency": _("Trigger frequency"),
    "trust": _("Trust"),
    "trust_level": _("Trust"),
    "type": _("Type"),
    "unique": _("Unique"),
    "unit": _("Unit"),
    "url": _("Address"),
    "user": _("User"),
    "username": _("Username"),
    "valid_from": _("From"),
    "valid_to": _("Until"),
    "validation": _("Validation"),
    "value": _("Value"),
    "version": _("Version"),
    "workflow": _("Workflow"),
    "zone": _("Time zone"),
}

target_resolvers: list[Callable[[str], str | None]] = []
"""`records.tables` adds the function that knows the labels of governed tables."""


def role(row: Role) -> str:
    return ROLES.get(row.key, row.name)


def status(row: Status) -> str:
    return STATUSES.get(row.key, row.name)


def action(name: str) -> str:
    return ACTIONS.get(name, name)


def target(name: str) -> str:
    """A target's label, or that of the system table that a log entry names."""
    for resolve in target_resolvers:
        if label := resolve(name):
            return label
    return TARGETS[name] if name in TARGETS else _system_table_labels().get(name, name)


def _system_table_labels() -> dict[str, str]:
    models = (*BaseModel.__subclasses__(), *Numbered.__subclasses__())
    return {model._meta.table_name: model.plural for model in models if model.plural}


def field(name: str) -> str:
    return FIELDS[name] if name in FIELDS else humanize(name)


def error_message(refusal: Refusal) -> str:
    """The message, with labels in place of field names."""
    if isinstance(refusal, Invalid) and refusal.fields:
        return " ".join(f"{field(name)}: {cause}" for name, cause in refusal.fields.items())
    return str(refusal)


def humanize(name: str) -> str:
    """`UnitPrice` and `unit_price` as "Unit price"."""
    words = re.sub(r"(?<=[a-z0-9])(?=[A-Z])|_", " ", name).split()
    text = " ".join(word if word.isupper() else word.lower() for word in words) or name
    return re.sub(r"\b[Ii]d$", "ID", text[:1].upper() + text[1:])
