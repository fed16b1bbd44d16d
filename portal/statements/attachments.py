"""A statement's attachments, and which of them go out with the letter."""

from __future__ import annotations

import mimetypes
from collections.abc import Collection

from peewee import ModelSelect

from portal.audit import log
from portal.core.errors import Conflict, Invalid, NotAllowed
from portal.core.i18n import _
from portal.files import names
from portal.models import LogEvent, Values
from portal.models.statements import Statement, StatementEvent, StatementFile
from portal.policy import scopes
from portal.policy.policy import Actor, Policy
from portal.statements import claims, inbox, permissions
from portal.statements.mail_parser import Attachment, Mail
from portal.statements.permissions import Ability

LARGEST_FILE = 50 * 1024 * 1024

LISTED = [field for field in StatementFile._meta.sorted_fields if field.name != "content"]


def without_content(statement: Statement) -> ModelSelect[StatementFile]:
    query = StatementFile.select(*LISTED).where(StatementFile.statement == statement)
    return query.order_by(StatementFile.id)


def with_content(statement: Statement) -> ModelSelect[StatementFile]:
    return without_content(statement).select(StatementFile)


def may_edit(policy: Policy, allowed: Collection[Ability], file: StatementFile) -> bool:
    is_own = policy.is_user(file.added_by_id)
    return Ability.EDIT_ATTACHMENTS in allowed or (
        is_own and Ability.EDIT_OWN_ATTACHMENTS in allowed
    )


def add(
    statement_id: int, task: str, name: str, content: bytes, *, actor: Actor, enclosed: bool = False
) -> StatementFile:
    ability = Ability.EDIT_OWN_ATTACHMENTS
    with claims.working(statement_id, task, ability, actor) as (policy, statement):
        try:
            name = names.accepted_name(name, content, largest=LARGEST_FILE)
        except ValueError as error:
            raise Invalid.at({"file": str(error)}) from None
        media_type, packing = mimetypes.guess_type(name)
        if packing or not media_type:
            media_type = "application/octet-stream"
        file = StatementFile(name=name, media_type=media_type, content=content, enclosed=enclosed)
        return _store(policy, statement, file)


def fetch(statement_id: int, task: str, position: int, name: str, *, actor: Actor) -> StatementFile:
    """Add an attachment of the request mail that was left out at the start."""
    with claims.working(statement_id, task, Ability.EDIT_ATTACHMENTS, actor) as (policy, statement):
        left = [(part["position"], part["name"]) for part in left_in_mail(statement)]
        if statement.mail is None or (position, name) not in left:
            raise Conflict(_("The request mail has no such attachment left to fetch."))
        return _copy(policy, statement, inbox.attachment(statement.mail, position))


def left_in_mail(statement: Statement) -> list[Values]:
    if statement.mail is None:
        return []
    taken = {file.position for file in without_content(statement)}
    return [part for part in statement.mail.attachments if part["position"] not in taken]


def copy_from_mail(
    policy: Policy, statement: Statement, mail: Mail, positions: Collection[int] | None
) -> None:
    if set(positions or ()) - {part.position for part in mail.attachments}:
        raise Invalid.at({"attachments": _("The mail has no attachment at that position.")})
    heading = {_("From"): inbox.sender_of(mail), _("Subject"): mail.subject}
    text = "".join(f"{name}: {value}\n" for name, value in heading.items()) + f"\n{mail.text}\n"
    _copy(policy, statement, Attachment(0, _("request.txt"), "text/plain", text.encode()))
    for part in mail.attachments:
        if positions is None or part.position in positions:
            _copy(policy, statement, part)


def enclose(
    statement_id: int, task: str, file_id: int, enclosed: bool, *, actor: Actor
) -> StatementFile:
    """Say whether an attachment goes out with the letter."""
    ability = Ability.EDIT_OWN_ATTACHMENTS
    with claims.working(statement_id, task, ability, actor) as (policy, statement):
        file = _editable(policy, statement, file_id)
        if file.enclosed != enclosed:
            file.enclosed = enclosed
            file.save()
            old, new = {"enclosed": not enclosed}, {"enclosed": enclosed}
            log.row_event(
                LogEvent.CHANGED, statement, actor=actor, old=old, new=new, name=file.name
            )
            claims.record_writer(policy, statement)
        return file


def remove(statement_id: int, task: str, file_id: int, *, actor: Actor) -> None:
    ability = Ability.EDIT_OWN_ATTACHMENTS
    with claims.working(statement_id, task, ability, actor) as (policy, statement):
        file = _editable(policy, statement, file_id)
        file.delete_instance()
        log.row_event(StatementEvent.DETACHED, statement, actor=actor, old={"name": file.name})
        claims.record_writer(policy, statement)


def _editable(policy: Policy, statement: Statement, file_id: int) -> StatementFile:
    file = scopes.one(without_content(statement), file_id)
    if not may_edit(policy, permissions.allowed(policy, statement), file):
        raise NotAllowed(_("You may change only the attachments that you added."))
    return file


def _copy(policy: Policy, statement: Statement, part: Attachment) -> StatementFile:
    position, name, media_type, content = part
    file = StatementFile(name=name, media_type=media_type, content=content, position=position)
    return _store(policy, statement, file)


def _store(policy: Policy, statement: Statement, file: StatementFile) -> StatementFile:
    file.statement, file.added_by, file.size = statement, policy.user, len(file.content)
    file.save()
    new = {"name": file.name, "size": file.size, "enclosed": file.enclosed}
    log.row_event(StatementEvent.ATTACHED, statement, actor=policy.actor, new=new)
    claims.record_writer(policy, statement)
    return file
