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


WORDS = (
    ((log.name_of(Setting), "subject"), _setting),
    ((log.name_of(StandingLevel), "subject"), _standing_level),
    ((log.name_of(Target), "subject"), labels.target),
    ((log.name_of(Role), "subject"), lambda name: labels.ROLE_NAMES.get(name, name)),
    ((log.name_of(Status), "subject"), lambda name: labels.STATUS_NAMES.get(name, name)),
    ((log.name_of(Threshold), "subject"), labels.target),
    ((log.name_of(Action), "subject"), labels.action),
)
