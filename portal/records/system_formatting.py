"""Labels and formatting for logged values that belong to no column of a governed table."""

from collections.abc import Callable, Mapping
from datetime import tzinfo
from decimal import Decimal
from functools import cache
from typing import Any

import peewee

from portal import models, settings
from portal.audit import log
from portal.core import i18n, l10n, registry
from portal.models import labels
from portal.models.fields import EnumField, MoneyField, TimeField
from portal.models.table_setups import TargetSetup

LEVELS = {log.json_value(level): level.label for level in models.Level}
ROW_LABELS = {
    models.Role: labels.ROLE_NAMES,
    models.Status: labels.STATUS_NAMES,
    models.Action: labels.ACTIONS,
}
FOREIGN_FIELDS = {
    "date": models.Submission.worked_on,
    "valid_from": models.ManagerRight.valid_from,
    "valid_to": models.ManagerRight.valid_to,
}
"""Work, rights and memberships are logged under the table or the group that they concern."""


def label(target: str, name: str) -> str:
    if target == log.table_name(models.Setting) and (setting := settings.declared().get(name)):
        return str(setting.metadata["label"])
    return labels.field(name)


def format_value(target: str, name: str, value: Any, zone: tzinfo) -> str:
    if (target, name) == (log.table_name(TargetSetup), "formats"):
        return ", ".join(f"{labels.humanize(n)}: {chosen or '–'}" for n, chosen in value.items())
    if (target, name) == (log.table_name(TargetSetup), "location"):
        return ", ".join(map(labels.humanize, value.values()))
    text = str(value)
    if own := _formatters().get((target, name)) or _formatters().get((None, name)):
        return str(own(text))
    if target == log.table_name(models.Setting) and (setting := settings.declared().get(name)):
        if setting.type is Decimal:
            return l10n.amount(text)
        return str(dict(setting.metadata["form"].get("choices", ())).get(value, text))
    match field := _field(target, name):
        case MoneyField():
            return l10n.amount(text)
        case TimeField():
            return l10n.moment(text, zone)
        case peewee.DateField():
            return l10n.day(text)
        case peewee.ForeignKeyField() if field.rel_model is models.Target:
            return str(labels.target(text))
    return str(_value_labels(field, name).get(text, text))


def subject(target: str, text: str) -> str:
    """What an entry is about, where all that it has is a key or a name."""
    return str(_formatters().get((target, "subject"), str)(text))


@cache
def _formatters() -> dict[tuple[str | None, str], Callable[[Any], object]]:
    capabilities = registry.capabilities()
    return dict(pair for capability in capabilities for pair in capability.log_formatters)


def _field(target: str, name: str) -> Any:
    """In an entry about a governed table, a name that is no column is a submission's field."""
    model = _models().get(target, models.Submission)
    return model._meta.fields.get(name) or FOREIGN_FIELDS.get(name)


def _value_labels(field: Any, name: str) -> Mapping[str, str]:
    if isinstance(field, EnumField):
        codes = (code for code in field.enum if isinstance(code, models.Labelled))
        return {log.json_value(code): code.label for code in codes}
    if isinstance(field, peewee.ForeignKeyField):
        return ROW_LABELS.get(field.rel_model, {})
    if field is models.User.language:
        return i18n.LANGUAGES
    return LEVELS if name == "level" and field is None else {}


@cache
def _models() -> dict[str, Any]:
    tables = (*models.BaseModel.__subclasses__(), *models.Numbered.__subclasses__())
    return {log.table_name(model): model for model in tables}
