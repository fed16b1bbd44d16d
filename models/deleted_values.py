"""What a deleted record held besides the values in its log entry."""

from typing import Any

from peewee import BlobField, ForeignKeyField, TextField

from portal.core.i18n import lazy_gettext as _
from portal.models.base import Numbered
from portal.models.fields import JSONField
from portal.models.log import LogEntry


class DeletedValue(Numbered):
    """One value as the database held it: bytes in `content`, anything else in `value`."""

    plural = _("Hidden values of deleted records")

    entry = ForeignKeyField(LogEntry, backref="+")
    column_name = TextField()
    value = JSONField[Any](null=True)
    content = BlobField(null=True)

    class Meta:
        table_name = "steward_remnant"
