"""Flags: suspicious patterns for a moderator to look at. A flag punishes nobody by itself."""

from __future__ import annotations

import itertools
import json
from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from peewee import Case, ModelSelect, fn

from portal.audit import log
from portal.core import parsers, signals
from portal.core.errors import Conflict, NotAllowed
from portal.core.i18n import _
from portal.models import ActionName, Agent, Audience, Level, LogEntry, User, Values, now
from portal.models.moderation import Review, State, Submission
from portal.models.trust import Flag, FlagKind, FlagMember, TrustEvent
from portal.policy import scopes
from portal.policy.policy import Actor, Policy
from portal.policy.transaction import writing
from portal.trust import rings
from portal.trust.reliability import SPEAKS_FOR

WINDOW = timedelta(days=90)
MIN_REVERSALS = 2
"""Undoing a change once is a correction; redoing it as well is a pattern."""


class Finding(NamedTuple):
    kind: FlagKind
    target: str
    subject: str
    members: set[int]
    evidence: list[Values]


def visible(policy: Policy) -> ModelSelect[Flag]:
    """The evidence spans records, so a flag is for the moderators of its whole target."""
    if policy.is_admin:
        return Flag.select()
    return Flag.select().where(Flag.target << policy.whole_targets(Level.MODERATOR))


def members_of(flags: Iterable[Flag]) -> dict[int, list[User]]:
    found: dict[int, list[User]] = {flag.id: [] for flag in flags}
    query = FlagMember.select(FlagMember, User).join(User).where(FlagMember.flag << list(found))
    for member in query.order_by(User.username_folded):
        found[member.flag_id].append(member.user)
    return found


def scan(*, actor: Actor) -> list[Flag]:
    """Look for patterns, and return the flags that are new. The search takes no write lock."""
    Policy(actor).require_moderator()
    began = now()
    findings = [*_find_rings(), *_find_back_and_forth()]
    if not findings:
        return []
    with writing(Agent.SYSTEM):
        return [flag for finding in findings if (flag := _store_flag(finding, began))]


def clear(flag_id: int, *, actor: Actor, message: str | None = None) -> Flag:
    """Close a flag. The reviews that it set aside count again, and may settle submissions."""
    with writing(actor) as policy:
        flag = scopes.one(visible(policy), flag_id)
        members = [user.id for user in members_of([flag])[flag.id]]
        if policy.is_user(*members):
            raise NotAllowed(_("This flag names you. Another moderator must clear it."))
        if flag.cleared_at:
            raise Conflict(_("This flag has already been cleared."))
        flag.reason = parsers.required_remark("message", message)
        flag.cleared_at, flag.cleared_by = policy.at, policy.user
        flag.save()
        _log(TrustEvent.FLAG_CLEARED, flag, actor)
        if flag.kind is FlagKind.RING:
            signals.ring_cleared.send(members)
        return flag


def _find_rings() -> Iterator[Finding]:
    """Each target on its own: who can score whom differs with their rights."""
    reviewer, author = FlagMember.alias(), FlagMember.alias()
    explained = (
        Flag.select(Flag.id)
        .join_from(Flag, reviewer, on=reviewer.flag == Flag.id)
        .join_from(Flag, author, on=author.flag == Flag.id)
        .where(reviewer.user == Review.reviewer, author.user == Submission.author)
        .where(Flag.kind == FlagKind.RING, Flag.cleared_at >= Review.time)
    )
    pair = (Submission.target, Review.reviewer, Submission.author)
    approvals = fn.SUM(Case(None, [(Review.score >= SPEAKS_FOR.start, 1)], 0))
    query: Any = (
        Review.select(*pair, fn.COUNT(Review.id), approvals)
        .join(Submission, on=Review.submission == Submission.id)
        .where(Review.time > now() - WINDOW, Submission.author.is_null(False))
        .where(~fn.EXISTS(explained))
        .group_by(*pair)
    )
    by_target = defaultdict(list)
    for target, *counts in query.tuples():
        by_target[target].append(rings.Pair(*counts))
    for target, pairs in by_target.items():
        for ring in rings.Network(pairs).rings():
            ids = [member.user for member in ring]
            evidence = [member._asdict() for member in ring]
            yield Finding(FlagKind.RING, target, json.dumps(ids), set(ids), evidence)


def _find_back_and_forth() -> Iterator[Finding]:
    place = (Submission.author, Submission.target, Submission.key)
    confirmed = Submission.select(Submission, LogEntry).where(
        Submission.status == State.CONFIRMED,
        Submission.held,
        Submission.action == ActionName.UPDATE,
        Submission.created_at > now() - WINDOW,
    )
    busy: Any = confirmed.select(*place).group_by(*place)
    for author, target, key in list(busy.having(fn.COUNT(Submission.id) > MIN_REVERSALS).tuples()):
        subject = json.dumps([author, key])
        cleared = Flag.select(Flag.cleared_at).where(
            Flag.target == target, Flag.subject == subject, Flag.cleared_at >= Submission.created_at
        )
        submissions = (
            confirmed.join(LogEntry, on=Submission.entry)
            .where(Submission.author == author, Submission.target == target, Submission.key == key)
            .where(~fn.EXISTS(cleared))
            .order_by(Submission.id)
        )
        if reversals := _reversals(list(submissions)):
            evidence = [{"submission": id_} for id_ in sorted(reversals)]
            yield Finding(FlagKind.BACK_AND_FORTH, target, subject, {author}, evidence)


def _reversals(submissions: list[Submission]) -> set[int]:
    """The submissions in which a field goes back to the value that the one before replaced."""
    found: set[int] = set()
    for name in {name for submission in submissions for name in submission.new}:
        edits = [submission for submission in submissions if name in submission.new]
        reversals = [
            (one.id, other.id)
            for one, other in itertools.pairwise(edits)
            if (one.old[name], one.new[name]) == (other.new[name], other.old[name])
        ]
        if len(reversals) >= MIN_REVERSALS:
            found.update(*reversals)
    return found


def _store_flag(finding: Finding, began: datetime) -> Flag | None:
    """Store a finding, unless an open flag covers it or one was cleared while we looked."""
    alike = Flag.select().where(
        Flag.kind == finding.kind, Flag.target == finding.target, Flag.subject == finding.subject
    )
    if known := alike.where(Flag.cleared_at.is_null()).get_or_none():
        if known.evidence != finding.evidence:
            known.evidence = finding.evidence
            known.save()
        return None
    if alike.where(Flag.cleared_at >= began).exists():
        return None
    flag = Flag.create(
        kind=finding.kind, target=finding.target, subject=finding.subject, evidence=finding.evidence
    )
    FlagMember.insert_many([{"flag": flag, "user": user} for user in finding.members]).execute()
    _log(TrustEvent.FLAG_RAISED, flag, Agent.SYSTEM)
    return flag


def _log(event: TrustEvent, flag: Flag, actor: Actor) -> None:
    details = {"flag": flag.id, "kind": flag.kind.value, "comment": flag.reason}
    log.write(
        event, flag.target_id, None, actor=actor, audience=Audience.MODERATORS, details=details
    )
