"""What people read in place of codes and field names."""

from enum import Enum

from portal.i18n import lazy_gettext as _
from portal.models import (
    AddressType,
    Agent,
    Event,
    ExamCause,
    Kind,
    Level,
    MessageType,
    RewardCut,
    Role,
    State,
    Status,
    Verdict,
)

# By class first, since members of different enums can be equal as text.
CODES: dict[type[Enum], dict[Enum, str]] = {
    AddressType: {
        AddressType.MAIN: _("Main"),
        AddressType.BILLING: _("Billing"),
        AddressType.DELIVERY: _("Delivery"),
    },
    Agent: {Agent.OPERATOR: _("Operator"), Agent.SYSTEM: _("Steward")},
    Event: {
        Event.SUBMITTED: _("Submitted"),
        Event.REVISED: _("Revised"),
        Event.REVIEWED: _("Reviewed"),
        Event.SENT_TO_EXAM: _("Sent to exam"),
        Event.CONFIRMED: _("Confirmed"),
        Event.DENIED: _("Denied"),
        Event.WITHDRAWN: _("Submission deleted"),
        Event.CLAIMED: _("Claimed"),
        Event.TAKEN_OVER: _("Taken over"),
        Event.RELEASED: _("Released"),
        Event.MESSAGE_WRITTEN: _("Message written"),
        Event.MESSAGE_EDITED: _("Message edited"),
        Event.MESSAGE_REMOVED: _("Message removed"),
        Event.GRANTED: _("Right granted"),
        Event.REVOKED: _("Right revoked"),
        Event.ADDED: _("Added"),
        Event.CHANGED: _("Changed"),
        Event.REMOVED: _("Removed"),
        Event.PASSWORD_SET: _("Password set"),
        Event.LINK_MADE: _("Password link made"),
    },
    ExamCause: {
        ExamCause.DISAGREEMENT: _("The reviews disagree."),
        ExamCause.OVERDUE: _("It has waited too long."),
        ExamCause.CONFLICT: _("The change no longer applies as it was proposed."),
        ExamCause.RIGHT_LOST: _("The author no longer has the right to make this change."),
        ExamCause.MODERATOR: _("A moderator asked for a closer look."),
    },
    Kind: {Kind.CHANGE: _("Change"), Kind.CONTRIBUTION: _("Contribution")},
    Level: {
        Level.VIEWER: _("Viewer"),
        Level.EDITOR: _("Editor"),
        Level.MODERATOR: _("Moderator"),
        Level.ADMIN: _("Admin"),
    },
    MessageType: {
        MessageType.DIALOG: _("Message"),
        MessageType.HISTORY: _("Earlier version"),
        MessageType.NOTE: _("Note for moderators"),
    },
    RewardCut: {
        RewardCut.APPLIED_AT_ONCE: _("A change that applies at once earns no points."),
        RewardCut.SELF_DECIDED: _("Deciding one's own submission earns no points."),
        RewardCut.ALREADY_APPLIED: _("The record already had these values."),
        RewardCut.SAME_RECORD_TODAY: _("Only one update of a record is paid in 24 hours."),
        RewardCut.UNDOES_OWN_CHANGE: _("Undoing one's own change earns no points."),
        RewardCut.DELETES_OWN_RECORD: _("Deleting one's own record earns no points."),
        RewardCut.DAILY_LIMIT: _("The most points for 24 hours had been reached."),
    },
    State: {
        State.PENDING: _("Pending"),
        State.INPROGRESS: _("In progress"),
        State.CONFIRMED: _("Confirmed"),
        State.DENIED: _("Denied"),
        State.DELETED: _("Deleted"),
    },
    Verdict: {
        Verdict.OPEN: _("Open"),
        Verdict.PENDING: _("Under review"),
        Verdict.EXAM: _("Exam"),
        Verdict.VALIDATED: _("Validated"),
        Verdict.REJECTED: _("Rejected"),
    },
}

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
    "steward_action": _("Actions"),
    "steward_address": _("Addresses"),
    "steward_api_token": _("API tokens"),
    "steward_role": _("Roles"),
    "steward_setting": _("Settings"),
    "steward_standing_level": _("Standing levels"),
    "steward_status": _("Statuses"),
    "steward_target": _("Targets"),
    "steward_user": _("Users"),
    "steward_user_attribute": _("Attributes"),
}

FIELDS = {
    "action": _("Action"),
    "active": _("Active"),
    "alias": _("Alias"),
    "amount": _("Amount"),
    "author": _("Author"),
    "barcode": _("Barcode"),
    "category": _("Category"),
    "comment": _("Comment"),
    "country": _("Country"),
    "created_at": _("Created"),
    "credit": _("Credit"),
    "date": _("Day of the work"),
    "description": _("Description"),
    "email": _("E-mail"),
    "event": _("Event"),
    "extra_line": _("Extra line"),
    "first_name": _("First name"),
    "four_eyes": _("Four eyes"),
    "granted_at": _("Granted"),
    "granted_by": _("Granted by"),
    "group": _("Group"),
    "house_number": _("House number"),
    "key": _("Key"),
    "last_name": _("Last name"),
    "level": _("Level"),
    "locality": _("Locality"),
    "memo": _("What was done"),
    "message": _("Message"),
    "name": _("Name"),
    "open_fees": _("Open fees"),
    "parent": _("Parent"),
    "phone": _("Phone"),
    "points": _("Points"),
    "postal_code": _("Postal code"),
    "price": _("Price"),
    "reason": _("Reason"),
    "reviewer": _("Reviewer"),
    "revoked_at": _("Revoked"),
    "revoked_by": _("Revoked by"),
    "reward": _("Reward"),
    "reward_points": _("Points"),
    "role": _("Role"),
    "score": _("Score"),
    "settle_by_reviews": _("Settle by reviews"),
    "sku": _("SKU"),
    "status": _("Status"),
    "stock": _("Stock"),
    "street": _("Street"),
    "submission": _("Submission"),
    "target": _("Target"),
    "text": _("Text"),
    "time": _("Time"),
    "timezone": _("Time zone"),
    "trigger_frequency": _("Trigger frequency"),
    "trust": _("Trust"),
    "trust_level": _("Trust"),
    "type": _("Type"),
    "user": _("User"),
    "username": _("Username"),
    "valid_from": _("From"),
    "valid_to": _("Until"),
    "validation": _("Validation"),
    "value": _("Value"),
    "version": _("Version"),
}


def code(member: Enum) -> str:
    return CODES[type(member)][member]


def role(row: Role) -> str:
    return ROLES.get(row.key, row.name)


def status(row: Status) -> str:
    return STATUSES.get(row.key, row.name)


def action(name: str) -> str:
    return ACTIONS.get(name, name)


def target(name: str) -> str:
    return TARGETS.get(name, name)


def field(name: str) -> str:
    return FIELDS[name] if name in FIELDS else name.replace("_", " ").capitalize()
