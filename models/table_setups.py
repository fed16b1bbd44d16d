"""What an administrator has chosen for a governed table."""

from peewee import BooleanField, CharField, ForeignKeyField, TextField

from portal.core.i18n import lazy_gettext as _
from portal.models.access import Target
from portal.models.base import BaseModel
from portal.models.codes import LogCode
from portal.models.fields import JSONField


class TableEvent(LogCode):
    ADOPTED = "adopted", _("Table adopted")


class TargetSetup(BaseModel):
    """`source` names the user's table. A built-in target has none, and a row only once changed."""

    plural = _("Tables")

    target = ForeignKeyField(Target, primary_key=True, backref="+")
    source = TextField(null=True)
    label = CharField(100, null=True)
    enabled = BooleanField(default=True)
    list_columns = JSONField[list[str]](default=list)
    read_only = JSONField[list[str]](default=list)
    hidden = JSONField[list[str]](default=list)
    # The columns that these choices are about. One added later is hidden if it looks secret.
    known = JSONField[list[str]](default=list)
    # By column, the name of the format in which SQLite holds its dates, times or booleans.
    formats = JSONField[dict[str, str]](default=dict)

    target_id: str
