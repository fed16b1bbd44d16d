"""The settings that an administrator has changed from their defaults."""

from typing import Any

from peewee import CharField

from portal.core.i18n import lazy_gettext as _
from portal.models.base import BaseModel
from portal.models.fields import JSONField


class Setting(BaseModel):
    plural = _("Settings")

    name = CharField(100, primary_key=True)
    value = JSONField[Any](null=True)
