"""Uploading a picture or a file for a field, and loading one."""

from portal.attachments import references
from portal.core.errors import Invalid, NotAllowed, TooMany
from portal.core.i18n import _
from portal.db import storage
from portal.db.field_settings import FILES, FieldType
from portal.files import store
from portal.models import Level, User
from portal.models.files import StoredFile
from portal.policy import scopes
from portal.policy.policy import Actor, Policy
from portal.records import file_values, tables

MOST_UNUSED = 100
LARGEST_UNUSED = 200 * 1024 * 1024
"""How many of a person's uploads may be without a record or submission, and their bytes in all."""


def upload(target: str, field: str, name: str, content: bytes, *, actor: Actor) -> StoredFile:
    """Store a file whose token can then be proposed as a value of this field.

    Raises NotFound, NotAllowed, TooMany, or Invalid at the field. It changes nothing that others
    see, so it is neither logged nor counted as the one save of a form.
    """
    policy = Policy(actor)
    table = tables.get_visible(policy, target)
    if (column := table.columns.get(field)) is None:
        raise scopes.not_found()
    if not policy.holds_anywhere(Level.EDITOR, target):
        raise NotAllowed(_("You may not propose changes to %(target)s.", target=table.label))
    if column.type not in FILES:
        raise Invalid.at({field: _("This field holds neither pictures nor files.")})
    table.require_writable([field], new=True)
    try:
        prepared = store.prepare(name, content, as_picture=column.type is FieldType.IMAGE)
    except ValueError as error:
        raise Invalid.at({field: str(error)}) from None
    with storage.write_transaction():
        if policy.user and not store.find_repeat(prepared, policy.user):
            _check_unused(policy.user, len(prepared.content))
        return store.save(prepared, policy.user)


def load(policy: Policy, token: str) -> StoredFile:
    """Raises NotFound if the file is absent, or the actor may not see it."""
    file = store.find(token)
    if file is None or not file_values.may_see(policy, file):
        raise scopes.not_found()
    return file


def _check_unused(user: User, more: int) -> None:
    unused = references.not_in_log().where(StoredFile.user == user, StoredFile.target.is_null())
    sizes = list(unused.select(StoredFile.size).scalars())
    if len(sizes) >= MOST_UNUSED or sum(sizes) + more > LARGEST_UNUSED:
        raise TooMany(
            _(
                "At most %(count)d of your uploads, with %(size)d MB in all, can be unused at "
                "once. Unused ones are cleared away after a day.",
                count=MOST_UNUSED,
                size=LARGEST_UNUSED >> 20,
            )
        )
