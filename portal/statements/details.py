"""A statement's details: what they are, starting with them, and changing them."""

from collections.abc import Callable, Collection, Mapping
from datetime import date
from functools import partial
from typing import Any

from portal.audit import log
from portal.core import parsers
from portal.core.errors import Invalid
from portal.core.i18n import _
from portal.core.i18n import lazy_gettext as lazy
from portal.models import LogEvent, Values
from portal.models.statements import Statement, StatementEvent
from portal.policy.policy import Actor, Policy
from portal.policy.transaction import writing
from portal.statements import attachments, claims, departments, inbox, permissions
from portal.statements.mail_parser import Mail
from portal.statements.permissions import Ability

LABELS = {
    "title": lazy("Title"),
    "type": lazy("Type"),
    "reference": lazy("Sender’s reference"),
    "received_on": lazy("Received"),
    "due_on": lazy("Due"),
    "city": lazy("City"),
    "district": lazy("District"),
    "contact_organisation": lazy("Organisation"),
    "contact_name": lazy("Name"),
    "contact_street": lazy("Street and number"),
    "contact_postal_code": lazy("Postal code"),
    "contact_city": lazy("Town"),
    "contact_country": lazy("Country"),
    "contact_email": lazy("E-mail"),
}
REQUIRED = ("title", "received_on")
NEEDED_FOR_LETTER = ("due_on", "contact_street", "contact_postal_code", "contact_city")
LONGEST_TITLE, LONGEST_TEXT = 300, 255


def _email(raw: object) -> str:
    from email_validator import EmailNotValidError, validate_email

    address = parsers.text(raw, longest=254)
    try:
        validate_email(address, check_deliverability=False, test_environment=True)
    except EmailNotValidError:
        raise ValueError(_("Enter an address such as name@example.org.")) from None
    return address


def _parse(name: str, raw: object) -> Any:
    if parsers.is_blank(raw):
        if name in REQUIRED:
            raise ValueError(_("This is required."))
        return None
    special: dict[str, Callable[[object], Any]] = {
        "title": partial(parsers.text, longest=LONGEST_TITLE),
        "received_on": parsers.day,
        "due_on": parsers.day,
        "contact_email": _email,
    }
    return special.get(name, partial(parsers.text, longest=LONGEST_TEXT))(raw)


PARSERS = {name: partial(_parse, name) for name in LABELS}


def today(policy: Policy) -> date:
    return policy.at.astimezone(policy.zone).date()


def suggested(policy: Policy, mail: Mail | None) -> Values:
    """The initial values of a new statement."""
    if mail is None:
        return {"title": None, "received_on": today(policy)}
    sent = mail.date.astimezone(policy.zone).date() if mail.date else today(policy)
    try:
        address = _email(mail.reply_to)
    except ValueError:
        address = None
    return {
        "title": mail.subject[:LONGEST_TITLE] or _("(no subject)"),
        "received_on": min(sent, today(policy)),
        "contact_name": mail.sender_name[:LONGEST_TEXT],
        "contact_email": address,
    }


def start(
    raw: Mapping[str, Any],
    *,
    actor: Actor,
    mail_id: int | None = None,
    positions: Collection[int] | None = None,
) -> Statement:
    """Start a statement, by hand or from a mail, and claim its first task.

    `positions` chooses among the mail's attachments; None means all of them.
    """
    permissions.require(Policy(actor), Ability.START)
    mail = None if mail_id is None else inbox.read(inbox.load(Policy(actor), mail_id))
    with writing(actor) as policy:
        permissions.require(policy, Ability.START)
        statement = Statement()
        if mail_id is not None:
            statement.mail = inbox.mark_processed(policy, mail_id)
        _store(statement, {**suggested(policy, mail), **raw})
        new = log.without_empty(snapshot(statement))
        log.row_event(StatementEvent.STARTED, statement, actor=actor, new=new)
        claims.hold(policy, statement)
        claims.record_writer(policy, statement)
        if mail:
            attachments.copy_from_mail(policy, statement, mail, positions)
    if mail:
        inbox.move_soon()
    return statement


def change(statement_id: int, task: str, raw: Mapping[str, Any], *, actor: Actor) -> Statement:
    """Change the named details. `departments` is a list of names."""
    with claims.working(statement_id, task, Ability.EDIT_DETAILS, actor) as (policy, statement):
        before = snapshot(statement)
        if set(raw.get("departments", before["departments"])) != set(before["departments"]):
            permissions.load_for(policy, statement_id, task, Ability.EDIT_DEPARTMENTS)
        _store(statement, raw)
        old, new = log.differences(before, snapshot(statement))
        if new:
            log.row_event(LogEvent.CHANGED, statement, actor=actor, old=old, new=new)
            claims.record_writer(policy, statement)
        return statement


def snapshot(statement: Statement) -> Values:
    return log.snapshot(statement, LABELS) | {"departments": departments.names(statement)}


def missing(statement: Statement) -> list[str]:
    """The labels of the details without which no letter can be written."""
    lacking = [str(LABELS[name]) for name in NEEDED_FOR_LETTER if not getattr(statement, name)]
    if not (statement.contact_name or statement.contact_organisation):
        lacking.append(_("Name or organisation"))
    return lacking


def _store(statement: Statement, raw: Mapping[str, Any]) -> None:
    given = {name: value for name, value in raw.items() if name != "departments"}
    for name, value in parsers.check(PARSERS, given).items():
        setattr(statement, name, value)
    if statement.due_on and statement.due_on < statement.received_on:
        raise Invalid.at({"due_on": _("This lies before the day on which it was received.")})
    statement.save()
    if "departments" in raw:
        departments.involve(statement, raw["departments"])
