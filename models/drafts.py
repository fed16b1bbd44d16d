"""Forms that were sent and not saved."""

from datetime import datetime

from peewee import BooleanField, CharField, ForeignKeyField, TextField

from portal.core.i18n import lazy_gettext as _
from portal.models.accounts import User
from portal.models.base import Numbered
from portal.models.clock import now
from portal.models.fields import JSONField, TimeField


class Draft(Numbered):
    """What a form held, kept until its author sends it again.

    `source` is the address of the form's page, and `path` the one that it was sent to. A draft
    `is_repeat` if the same form had been saved before.
    """

    plural = _("Unsaved forms")

    user = ForeignKeyField(User, backref="+")
    form_key = CharField(32)
    source = TextField()
    path = TextField()
    fields = JSONField[list[list[str]]]()
    file_names = JSONField[list[str]]()
    is_repeat = BooleanField(default=False)
    created_at = TimeField[datetime](default=now)
