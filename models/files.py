"""Uploaded pictures and files."""

from datetime import datetime

import peewee

from portal.core.i18n import lazy_gettext as _
from portal.models.accounts import User
from portal.models.base import Numbered
from portal.models.clock import now
from portal.models.fields import TimeField
from portal.models.log import LogEntry


class StoredFile(Numbered):
    """Whatever refers to it holds its `token`. `digest` is that of the bytes as uploaded."""

    plural = _("Pictures and files")

    token = peewee.CharField(31)
    user = peewee.ForeignKeyField(User, null=True, backref="+")
    name = peewee.CharField(200)
    size = peewee.BigIntegerField()
    digest = peewee.CharField(64)
    is_picture = peewee.BooleanField()
    # Not attached to anything since it was uploaded, so its uploader sees it.
    is_new = peewee.BooleanField(default=True)
    # The table in whose records the clean-up last found it.
    target = peewee.CharField(200, null=True)
    uploaded_at = TimeField[datetime](default=now)

    user_id: int | None

    class Meta:
        table_name = "steward_file"


class FileContent(Numbered):
    """Apart from its file, because SQLite writes a whole row anew when one column changes."""

    file = peewee.ForeignKeyField(StoredFile, backref="+")
    thumbnail = peewee.BlobField(null=True)
    content = peewee.BlobField()

    file_id: int


class FileUse(Numbered):
    """A log entry has a file as the value of a field.

    `version` is that of the submission which proposes it, or None if the entry wrote a record.
    """

    file = peewee.ForeignKeyField(StoredFile, backref="+")
    entry = peewee.ForeignKeyField(LogEntry, backref="+")
    column_name = peewee.TextField()
    version = peewee.IntegerField(null=True)
