"""Files that people have uploaded, for an import or for a new table."""

from datetime import datetime

from peewee import BigIntegerField, BlobField, CharField, ForeignKeyField, IntegerField, TextField

from portal.core.i18n import lazy_gettext as _
from portal.models.access import Target
from portal.models.accounts import User
from portal.models.base import Numbered
from portal.models.clock import now
from portal.models.codes import Code
from portal.models.fields import EnumField, JSONField, TimeField
from portal.models.log import Values


class UploadStage(Code):
    CHECKING = "checking", _("Being checked")
    CHECKED = "checked", _("Not imported yet")
    STORING = "storing", _("Being imported")
    DONE = "done", _("Imported")


class Upload(Numbered):
    """`turn` counts the requested runs, so that a run can notice that a newer one replaced it.

    A file that is to become a table has `new_table`: that table's name and label, and the
    corrections to what was proposed. Its `report` holds the proposal, and it has no `target` until
    the table is made. `readings` show a text file's words in each encoding that can be chosen.
    """

    target = ForeignKeyField(Target, backref="+", null=True)
    new_table = JSONField[Values | None](null=True)
    user = ForeignKeyField(User, backref="+")
    name = CharField(200)
    size = BigIntegerField(default=0)
    stage = EnumField(UploadStage, default=UploadStage.CHECKING)
    turn = IntegerField(default=1)
    options = JSONField[Values](default=dict)
    report = JSONField[Values | None](null=True)
    readings = JSONField[list[Values] | None](null=True)
    problem = TextField(null=True)
    percent = IntegerField(default=0)
    operation = CharField(32, null=True)
    created_at = TimeField[datetime](default=now)
    touched_at = TimeField[datetime](default=now)

    target_id: str
    user_id: int

    @property
    def is_running(self) -> bool:
        return self.stage in (UploadStage.CHECKING, UploadStage.STORING)


class UploadPart(Numbered):
    """A file is kept in parts, so that no process has to hold all of it."""

    upload = ForeignKeyField(Upload, backref="+")
    content = BlobField()
