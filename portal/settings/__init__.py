"""The numbers and texts that an administrator can change while the portal runs.

A capability declares its own as a frozen dataclass that extends `SettingGroup`, and lists that
in its `Capability`. The settings page and the API show every group.
"""

from collections.abc import Callable, Mapping
from dataclasses import Field, dataclass, field, fields
from decimal import Decimal
from functools import partial
from typing import Any, ClassVar, Self, TypeVar

from portal.audit import log
from portal.core import parsers, registry, signals
from portal.core.i18n import lazy_gettext as _
from portal.models import LogEvent, Setting, Values, database
from portal.policy.policy import Actor
from portal.policy.transaction import writing

T = TypeVar("T")


@dataclass(frozen=True)
class SettingGroup:
    title: ClassVar[str]

    @classmethod
    def current(cls) -> Self:
        field_parsers = {spec.name: spec.metadata["parse"] for spec in fields(cls)}
        stored = {name: value for name, value in _stored().items() if name in field_parsers}
        return cls(**parsers.check(field_parsers, stored))


def setting(default: T, parse: Callable[[Any], T], label: str, **form: Any) -> T:
    """Declare a setting. `form` may give its page `choices`, `rows` or a `placeholder`."""
    return field(default=default, metadata={"parse": parse, "label": label, "form": form})


def count(default: int, least: int, most: int, label: str) -> int:
    return setting(default, partial(parsers.integer, least=least, most=most), label)


def flag(default: bool, label: str) -> bool:
    return setting(default, parsers.boolean, label)


def amount(default: str, label: str) -> Decimal:
    return setting(Decimal(default), partial(parsers.money, least=Decimal("0.01")), label)


def text(longest: int, label: str, **form: Any) -> str:
    """A text that is empty while Steward's own, translated one is to be used."""

    def parse(raw: Any) -> str:
        return "" if parsers.is_blank(raw) else parsers.prose(raw, longest=longest)

    return setting("", parse, label, **form)


CONFIRM_TEXT = _("Confirmed. Thank you!")
DENY_TEXT = _("This could not be confirmed. Thank you all the same.")
CREDIT_UNIT = _("credits")


@dataclass(frozen=True)
class Moderation(SettingGroup):
    title = _("Moderation")

    settling_lead: int = count(3, 2, 100, _("Lead in reviews that settles a case"))
    exam_after_days: int = count(7, 1, 3650, _("Days of waiting until exam"))
    claim_minutes: int = count(30, 1, 10_080, _("Idle minutes until a claim lapses"))
    most_waiting: int = count(1000, 1, 10**6, _("Most waiting cases per person"))
    members_comment: bool = flag(False, _("Every member may comment in threads"))
    confirm_text: str = text(
        2000, _("Standard text for confirming"), rows=2, placeholder=CONFIRM_TEXT
    )
    deny_text: str = text(2000, _("Standard text for denying"), rows=2, placeholder=DENY_TEXT)


@dataclass(frozen=True)
class Rewards(SettingGroup):
    title = _("Rewards and contributions")

    daily_points: int = count(200, 0, 10**6, _("Most points per person in 24 hours"))
    credit_unit: str = text(20, _("Name of the unit of credit"), placeholder=CREDIT_UNIT)
    hour_value: Decimal = amount("20.00", _("Credit that an hour is worth"))  # noqa: RUF009
    monthly_credit: Decimal = amount("1000.00", _("Most credit per person and month"))  # noqa: RUF009
    months_back: int = count(2, 0, 120, _("Earlier months that work may lie in"))

    @property
    def unit(self) -> str:
        return self.credit_unit or str(CREDIT_UNIT)


def _stored() -> dict[str, Any]:
    """Raw SQL for speed, since every request reads the settings."""
    rows = database.execute_sql("SELECT name, value FROM steward_setting").fetchall()
    return {name: Setting.value.python_value(value) for name, value in rows}


def groups() -> list[type[SettingGroup]]:
    return [group for capability in registry.capabilities() for group in capability.settings]


def declared() -> dict[str, Field[Any]]:
    return {spec.name: spec for group in groups() for spec in fields(group)}


def all_values() -> dict[str, Any]:
    """Every setting's present value, as JSON carries it."""
    stored = _stored()
    return {
        name: stored.get(name, log.json_value(spec.default)) for name, spec in declared().items()
    }


def change(raw: Mapping[str, Any], *, actor: Actor) -> None:
    with writing(actor) as policy:
        policy.require_admin()
        present = all_values()
        field_parsers = {name: spec.metadata["parse"] for name, spec in declared().items()}
        for name, value in parsers.check(field_parsers, raw).items():
            before, after = {name: present[name]}, {name: log.json_value(value)}
            put(Setting.value, name, before, after, actor=actor)
        if changed := {name for name, new in all_values().items() if new != present[name]}:
            signals.settings_changed.send(changed)


def put(column: Any, key: str, old: Values, new: Values, *, actor: Actor) -> None:
    """Store and log an administrator's choice, if it is new. Its row may not exist yet.

    `old` and `new` each hold the one value, under the name that the log gives it.
    """
    if old == new:
        return
    model, [value] = column.model, new.values()
    model.insert({model._meta.primary_key: key, column: value}).on_conflict(
        conflict_target=[model._meta.primary_key], preserve=[column]
    ).execute()
    log.write(LogEvent.CHANGED, model, key, actor=actor, old=old, new=new)
