"""Labels for the keys under which changes to the administrators' tables are logged."""

from portal import settings
from portal.audit import log
from portal.models import Action, Role, Setting, StandingLevel, Status, Target, labels
from portal.models.trust import Threshold


def _setting(name: str) -> str:
    setting = settings.declared().get(name)
    return setting.metadata["label"] if setting else name


def _standing_level(key: str) -> str:
    role, _slash, target = key.partition("/")
    return f"{labels.ROLE_NAMES.get(role, role)}: {labels.target(target)}"


FORMATTERS = (
    ((log.table_name(Setting), "subject"), _setting),
    ((log.table_name(StandingLevel), "subject"), _standing_level),
    ((log.table_name(Target), "subject"), labels.target),
    ((log.table_name(Role), "subject"), lambda name: labels.ROLE_NAMES.get(name, name)),
    ((log.table_name(Status), "subject"), lambda name: labels.STATUS_NAMES.get(name, name)),
    ((log.table_name(Threshold), "subject"), labels.target),
    ((log.table_name(Action), "subject"), labels.action),
)
