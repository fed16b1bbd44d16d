"""The numbers and texts that an administrator can change while the portal runs."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from decimal import Decimal
from functools import partial
from typing import Any, TypeVar

from portal import values
from portal.access.policy import Actor
from portal.audit import log
from portal.i18n import lazy_gettext as _
from portal.models import Audience, Event, Setting
from portal.writing import writing

T = TypeVar("T")


def _setting(default: T, parse: Callable[[Any], T], label: str, group: str) -> T:
    return field(default=default, metadata={"parse": parse, "label": label, "group": group})


def _count(default: int, least: int, most: int, label: str, group: str) -> int:
    return _setting(default, partial(values.integer, least=least, most=most), label, group)


def _amount(default: str, label: str, group: str) -> Decimal:
    return _setting(Decimal(default), partial(values.money, least=Decimal("0.01")), label, group)


def _text(longest: int, label: str, group: str) -> str:
    """A text that is empty while Steward's own, translated one is to be used."""

    def parse(raw: Any) -> str:
        return "" if values.is_blank(raw) else values.prose(raw, longest=longest)

    return _setting("", parse, label, group)


MODERATION = _("Moderation")
REWARDS = _("Rewards and contributions")


@dataclass(frozen=True)
class Settings:
    settling_lead: int = _count(3, 2, 100, _("Lead in reviews that settles a case"), MODERATION)
    exam_after_days: int = _count(7, 1, 3650, _("Days of waiting until exam"), MODERATION)
    claim_minutes: int = _count(30, 1, 10_080, _("Idle minutes until a claim lapses"), MODERATION)
    most_waiting: int = _count(1000, 1, 10**6, _("Most waiting cases per person"), MODERATION)
    members_comment: bool = _setting(
        False, values.boolean, _("Every member may comment in threads"), MODERATION
    )
    confirm_text: str = _text(2000, _("Standard text for confirming"), MODERATION)
    deny_text: str = _text(2000, _("Standard text for denying"), MODERATION)

    daily_points: int = _count(200, 0, 10**6, _("Most points per person in 24 hours"), REWARDS)
    credit_unit: str = _text(20, _("Name of the unit of credit"), REWARDS)
    hour_value: Decimal = _amount("20.00", _("Credit that an hour is worth"), REWARDS)
    monthly_credit: Decimal = _amount("1000.00", _("Most credit per person and month"), REWARDS)
    months_back: int = _count(2, 0, 120, _("Earlier months that work may lie in"), REWARDS)

    @property
    def unit(self) -> str:
        return self.credit_unit or str(_("credits"))


PARSERS = {each.name: each.metadata["parse"] for each in fields(Settings)}
LABELS = {each.name: each.metadata["label"] for each in fields(Settings)}


def current() -> Settings:
    stored = {row.name: row.value for row in Setting.select() if row.name in PARSERS}
    return Settings(**values.check(PARSERS, stored))


def change(raw: Mapping[str, Any], *, actor: Actor) -> Settings:
    with writing(actor) as policy:
        policy.require_admin()
        present = current()
        for name, value in values.check(PARSERS, raw).items():
            before, after = log.plain(getattr(present, name)), log.plain(value)
            if before == after:
                continue
            Setting.insert(name=name, value=after).on_conflict(
                conflict_target=[Setting.name], preserve=[Setting.value]
            ).execute()
            log.write(
                Event.CHANGED,
                log.name_of(Setting),
                name,
                actor=actor,
                audience=Audience.ADMINS,
                old={name: before},
                new={name: after},
            )
        return current()
