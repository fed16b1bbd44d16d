"""What an administrator has chosen for a governed table."""

from peewee import BooleanField, CharField, ForeignKeyField, TextField

from portal.core.i18n import lazy_gettext as _
from portal.models.access import Target
from portal.models.base import BaseModel
from portal.models.codes import LogCode
from portal.models.fields import JSONField
from portal.models.log import Values


class TableEvent(LogCode):
    ADOPTED = "adopted", _("Table adopted")
    MADE = "table_made", _("Table made")
    ARCHIVED = "table_removed", _("Table removed")
    RESTORED = "table_restored", _("Table restored")
    FIELD_ADDED = "field_added", _("Field added")
    FIELD_CHANGED = "field_changed", _("Field changed")
    FIELD_REMOVED = "field_removed", _("Field removed")
    FIELD_RESTORED = "field_restored", _("Field restored")
    VALUES_CONVERTED = "values_converted", _("Values converted")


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

    # By field, its `FieldSettings`.
    fields = JSONField[dict[str, Values]](default=dict)
    # Fields that are not named here follow, in the table's own order.
    field_order = JSONField[list[str]](default=list)
    title_fields = JSONField[list[str]](default=list)
    # The names of two fields, under "latitude" and "longitude".
    location = JSONField[dict[str, str] | None](null=True)
    # The field on which imports match rows with records.
    import_key = TextField(null=True)
    # Whether Steward has made the table, and so may change its structure.
    made = BooleanField(default=False)
    archived = BooleanField(default=False)

    target_id: str
