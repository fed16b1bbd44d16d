"""Contributions: reports of work done for the community."""

from collections.abc import Callable, Mapping
from datetime import date
from decimal import Decimal
from functools import partial
from typing import Any

from peewee import fn

from portal import settings
from portal.accounts import users
from portal.audit import log
from portal.core import l10n, parsers
from portal.core.errors import Invalid, NotAllowed
from portal.core.i18n import _
from portal.models import CONTRIBUTIONS, ActionName, Level, User, Values
from portal.models.moderation import WAITING, Kind, State, Submission
from portal.moderation import intake
from portal.policy.policy import Actor, Policy
from portal.policy.transaction import writing
from portal.records.changes import NothingChanged

SHORTEST_MEMO, LONGEST_MEMO = 5, 512


def contribute(
    memo: object, amount: object, day: object, *, actor: Actor, author: User | None = None
) -> Submission:
    """Report work. A moderator may enter it for another `author`."""
    with writing(actor) as policy:
        author = author or policy.user
        if author is None:
            raise NotAllowed(_("A contribution needs an author."))
        if not policy.is_user(author.id):
            policy.require(Level.MODERATOR, CONTRIBUTIONS, None, ActionName.CONTRIBUTE)
            if not User.get_by_id(author.id).is_active:
                raise Invalid.at({"author": _("This account is not active.")})

        draft = Submission(target=CONTRIBUTIONS, action=ActionName.CONTRIBUTE, author=author)
        new = _set_values(policy, draft, {"memo": memo, "amount": amount, "date": day})
        if duplicate := intake.find_duplicate(draft, new):
            return duplicate
        check_monthly_limit(draft)
        return intake.store_waiting(policy, draft, {}, new)


def author_named(policy: Policy, username: str | None) -> User | None:
    """The member that work is entered for. Only a moderator learns whether a name exists."""
    if not username or (policy.user and parsers.folded(username) == policy.user.username_folded):
        return None
    policy.require(Level.MODERATOR, CONTRIBUTIONS, None, ActionName.CONTRIBUTE)
    return users.get_by_name(username, "author")


def revise(
    submission_id: int, raw: Mapping[str, Any], *, actor: Actor, version: int | None = None
) -> Submission:
    """Change the `memo`, `amount` or `date` of one's own waiting contribution."""
    with writing(actor) as policy:
        submission = intake.load_for_revision(policy, submission_id, version)
        if submission.kind is not Kind.CONTRIBUTION:
            raise Invalid(_("This is a change to a record. Revise its values."))
        new = _set_values(policy, submission, {**submission.new, **raw})
        if new == submission.new:
            raise NothingChanged
        check_monthly_limit(submission)
        intake.replace_version(policy, submission, {}, new)
        return submission


def period(policy: Policy) -> tuple[date, date]:
    """The first and last day that work may be reported for."""
    today = policy.at.astimezone(policy.zone).date()
    return _month_start(today, -settings.Rewards.current().months_back), today


def reported_in_month(author_id: int | None, day: date, *, besides: int | None = None) -> Decimal:
    """The sum of a person's undecided and confirmed contributions in the month of a day."""
    total = Submission.select(fn.SUM(Submission.amount)).where(
        Submission.author == author_id,
        Submission.status << [*WAITING, State.CONFIRMED],
        Submission.worked_on >= _month_start(day),
        Submission.worked_on < _month_start(day, 1),
        Submission.id != (besides or 0),
    )
    return Decimal(total.scalar() or 0).scaleb(-2)


def check_monthly_limit(submission: Submission) -> None:
    """Raise Invalid if the amount takes its author over the monthly limit."""
    if submission.worked_on is None or submission.amount is None:
        return
    most = settings.Rewards.current().monthly_credit
    used = reported_in_month(submission.author_id, submission.worked_on, besides=submission.id)
    if used + submission.amount > most:
        cause = _(
            "One person may report %(most)s a month, and %(left)s is left for that month.",
            most=l10n.amount(most),
            left=l10n.amount(max(most - used, Decimal("0.00"))),
        )
        raise Invalid.at({"amount": cause})


def _set_values(policy: Policy, submission: Submission, raw: Mapping[str, Any]) -> Values:
    """Check the values, put them on the submission, and return them as a version's content."""
    field_parsers: dict[str, Callable[[Any], Any]] = {
        "memo": partial(parsers.prose, shortest=SHORTEST_MEMO, longest=LONGEST_MEMO),
        "amount": partial(parsers.money, least=Decimal("0.01")),
        "date": partial(_day_of_work, policy, submission.worked_on),
    }
    clean = parsers.check(field_parsers, raw)
    submission.title = clean["memo"]
    submission.amount, submission.worked_on = clean["amount"], clean["date"]
    return {name: log.json_value(value) for name, value in clean.items()}


def _day_of_work(policy: Policy, accepted: date | None, raw: object) -> date:
    """A day that was accepted once stays valid, however long the submission has waited."""
    day = parsers.day(raw)
    first, last = period(policy)
    if day != accepted and day < first:
        raise ValueError(
            _("This is too old. Work can be reported from %(day)s on.", day=l10n.day(first))
        )
    if day != accepted and day > last:
        raise ValueError(_("This day lies in the future."))
    return day


def _month_start(day: date, months_on: int = 0) -> date:
    year, month = divmod(day.year * 12 + day.month - 1 + months_on, 12)
    return date(year, month + 1, 1)
