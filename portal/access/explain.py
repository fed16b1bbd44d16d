"""Why somebody can, or cannot, do something.

The verdict and the reasons that count are the policy's own. The near misses are whatever else was
known at that moment, so an explanation of the past never mentions what happened afterwards.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum

from portal.access import formatting, questions
from portal.access.questions import Question
from portal.accounts import users
from portal.core import parsers
from portal.core.i18n import _
from portal.db.conditions import ALWAYS
from portal.models import (
    AccountState,
    Group,
    Level,
    ManagerRight,
    Membership,
    RoleId,
    StandingLevel,
    User,
    labels,
    preload,
)
from portal.models.invitations import Invitation, InvitationType
from portal.policy import scopes
from portal.policy.policy import Ground, Policy, in_period

MOST_NEAR_MISSES = 20


class ReasonKind(StrEnum):
    ACCOUNT = "account"
    ROLE = "role"
    RIGHT = "right"
    TOO_LOW = "too_low"
    OTHER_ACTION = "other_action"
    OTHER_RECORD = "other_record"
    ENDED = "ended"
    REVOKED = "revoked"
    NOT_BEGUN = "not_begun"
    NOT_A_MEMBER = "not_a_member"
    INVITATION = "invitation"


@dataclass(frozen=True)
class Reason:
    """`counts` says whether this alone is enough."""

    kind: ReasonKind
    text: str
    counts: bool = False
    right: int | None = None
    invitation: int | None = None


@dataclass(frozen=True)
class Explanation:
    allowed: bool
    verdict: str
    at: datetime
    needed: Level | None
    held: Level | None
    reasons: list[Reason]


def explain(user: User, question: Question, *, asker: Policy) -> Explanation:
    if not asker.is_user(user.id):
        questions.require_overview(asker, question)
    return _Explainer(user, question, asker).explanation()


def person(asker: Policy, question: Question, username: str | None) -> User:
    """Who is asked about: by default the asker. Only those who may ask learn which names exist."""
    if asker.user and parsers.folded(username or "") in ("", asker.user.username_folded):
        return asker.user
    questions.require_overview(asker, question)
    return users.named(username or "")


def remaining(user: User, target: str, key: str | None, *, asker: Policy) -> list[str]:
    """From where somebody still has access to a place, its single records included."""
    reasons = explain(user, Question("view", target, key), asker=asker).reasons
    return [
        each.text
        for each in reasons
        if each.counts or (each.kind is ReasonKind.OTHER_RECORD and not key)
    ]


class _Explainer:
    def __init__(self, user: User, question: Question, asker: Policy) -> None:
        self.user, self.question, self.asker = user, question, asker
        self.policy = Policy(user, question.at)
        self.at = self.policy.at
        self.needed = question.level_needed(self.policy.role)
        self.grounds = self.policy.grounds_on(question.target, question.key)
        self.memberships = list(
            Membership.select(Membership, Group)
            .join(Group)
            .where(Membership.user == user, Membership.granted_at <= self.at)
            .order_by(Membership.id.desc())
        )
        self.groups = {each.group_id: each.group for each in self.memberships}
        self.others = self._other_rights()
        places = [(question.target, key) for key in (question.key, *(e.key for e in self.others))]
        self.titles = formatting.titles(asker, places)

    def explanation(self) -> Explanation:
        question, policy = self.question, self.policy
        reasons = list(self._account())
        if not question.is_open_to_all:
            reasons += map(self._ground, sorted(self.grounds, key=lambda each: each.right_id or 0))
            reasons += filter(None, map(self._near_miss, self.others))
            reasons += self._invitations()
        allowed = question.answer(policy)
        words = {
            "who": self.user,
            "action": questions.actions()[question.action],
            "place": self._place(question.key),
        }
        return Explanation(
            allowed,
            _("Yes: “%(action)s” on %(place)s is allowed for %(who)s.", **words)
            if allowed
            else _("No: “%(action)s” on %(place)s is not allowed for %(who)s.", **words),
            self.at,
            None if question.is_open_to_all else self.needed,
            policy.level(question.target, question.key, question.narrowing),
            reasons,
        )

    def _account(self) -> Iterator[Reason]:
        known = AccountState.select().where(
            AccountState.user == self.user, AccountState.since <= self.at
        )
        state = known.order_by(AccountState.id.desc()).first() if self.question.at else self.user
        if state is None:
            yield Reason(ReasonKind.ACCOUNT, _("The account does not exist yet."))
        elif self.policy.role is None:
            text = _(
                "The account has the status “%(status)s”. Only an active account has any level.",
                status=labels.status(state.status),
            )
            yield Reason(ReasonKind.ACCOUNT, text)
        elif self.question.is_open_to_all:
            yield Reason(ReasonKind.ACCOUNT, _("Every active account may contribute."), counts=True)
        else:
            self.role = labels.role(state.role)
            yield Reason(ReasonKind.ACCOUNT, _("The account is active."))
            if all(ground.right_id for ground in self.grounds):
                yield Reason(
                    ReasonKind.ROLE, _("The role %(role)s gives no level here.", role=self.role)
                )

    def _ground(self, ground: Ground) -> Reason:
        if ground.right_id is None:
            words = {"role": self.role, "level": ground.level.label, "place": self._place(None)}
            said = [_("The role %(role)s gives the level %(level)s on %(place)s.", **words)]
        else:
            said = [self._right(ground.level, ground.key, ground.group_id)]
            if ends := self._agreed_end(ground):
                said.append(_("It lasts until %(time)s.", time=self._when(ends)))

        if ground.level_for(self.question.narrowing) >= self.needed:
            kind = ReasonKind.RIGHT if ground.right_id else ReasonKind.ROLE
            return Reason(kind, " ".join(said), counts=True, right=ground.right_id)
        if ground.level < self.needed:
            kind = ReasonKind.TOO_LOW
            said.append(_("That is too low: this needs %(level)s.", level=self.needed.label))
        else:
            kind = ReasonKind.OTHER_ACTION
            said.append(_("It is only for “%(action)s”.", action=labels.action(str(ground.action))))
        return Reason(kind, " ".join(said), right=ground.right_id)

    def _agreed_end(self, ground: Ground) -> datetime | None:
        """The end as it was known then: a membership may have been cut short since."""
        for each in self.memberships:
            cut_later = each.revoked_at and each.revoked_at == ground.valid_to
            if each.group_id == ground.group_id and cut_later and each.valid_from <= self.at:
                ends = (each.agreed_to, ManagerRight.get_by_id(ground.right_id).valid_to)
                return min(filter(None, ends), default=None)
        return ground.valid_to

    def _other_rights(self) -> list[ManagerRight]:
        """The person's latest rights on the target that the policy did not take up."""
        right, question = ManagerRight, self.question
        seen = right.select() if self.asker.is_user(self.user.id) else scopes.rights(self.asker)
        query = seen.where(
            (right.user == self.user) | (right.group << list(self.groups)),
            right.target == question.target,
            right.granted_at <= self.at,
            right.level >= self.needed,
            right.id.not_in([each.right_id for each in self.grounds if each.right_id]),
        ).order_by(right.id.desc())
        here = right.key.is_null() | (right.key == question.key)
        elsewhere = right.key.is_null(False) & (
            right.key != question.key if question.key else ALWAYS
        )
        return [
            *query.where(here).limit(MOST_NEAR_MISSES),
            *query.where(elsewhere).limit(MOST_NEAR_MISSES),
        ]

    def _near_miss(self, right: ManagerRight) -> Reason | None:
        miss = self._out_of_time(right) or self._not_a_member(right)
        if right.key not in (None, self.question.key):
            if miss:
                return None  # wrong in two ways is not near
            miss = (
                ReasonKind.OTHER_RECORD,
                _("That is another record.")
                if self.question.key
                else _("That is one record only."),
            )
        # Administrators have no use for rights, and inactive accounts get nothing from them.
        kind, why = miss or (ReasonKind.RIGHT, "")
        if not miss and self.policy.role is not None:
            return None
        text = f"{self._right(right.level, right.key, right.group_id)} {why}".strip()
        return Reason(kind, text, right=right.id)

    def _out_of_time(self, right: ManagerRight) -> tuple[ReasonKind, str] | None:
        if right.revoked_at and right.revoked_at <= self.at:
            return ReasonKind.REVOKED, _(
                "It was revoked on %(time)s.", time=self._when(right.revoked_at)
            )
        if right.valid_to and right.valid_to <= self.at:
            return ReasonKind.ENDED, _("It ended on %(time)s.", time=self._when(right.valid_to))
        if right.valid_from > self.at:
            return ReasonKind.NOT_BEGUN, _(
                "It starts on %(time)s.", time=self._when(right.valid_from)
            )
        return None

    def _not_a_member(self, right: ManagerRight) -> tuple[ReasonKind, str] | None:
        theirs = [each for each in self.memberships if each.group_id == right.group_id]
        ended = [each.valid_to for each in theirs if each.valid_to and each.valid_to <= self.at]
        starts = [
            each.valid_from for each in theirs if not each.valid_to or each.valid_to > self.at
        ]
        if not theirs or any(start <= self.at for start in starts):
            return None
        if starts:
            text = _("The membership starts on %(time)s.", time=self._when(min(starts)))
        else:
            text = _("The membership ended on %(time)s.", time=self._when(max(ended)))
        return ReasonKind.NOT_A_MEMBER, text

    def _invitations(self) -> Iterator[Reason]:
        """Those that were open at that moment and would have given access here."""
        invitation, question = Invitation, self.question
        holding = ManagerRight.select(ManagerRight.group).where(
            ManagerRight.target == question.target,
            ManagerRight.key.is_null() | (ManagerRight.key == question.key),
            ManagerRight.level >= self.needed,
            ManagerRight.granted_at <= self.at,
            ManagerRight.revoked_at.is_null() | (ManagerRight.revoked_at > self.at),
            ManagerRight.valid_to.is_null() | (ManagerRight.valid_to > self.at),
        )
        on_place = (
            (invitation.target == question.target)
            & (invitation.key.is_null() | (invitation.key == question.key))
            & (invitation.level >= self.needed)
        )
        sufficient = StandingLevel.select(StandingLevel.role).where(
            StandingLevel.target == question.target,
            StandingLevel.level >= self.needed,
            in_period(StandingLevel, self.at),
        )
        to_role = (invitation.role == RoleId.ADMIN) | (invitation.role << sufficient)
        query = invitation.select().where(
            (invitation.user == self.user)
            | (invitation.email_folded == self.user.email_folded)
            | (invitation.group << list(self.policy.group_ids)),
            on_place | (invitation.target_group << holding) | to_role,
            invitation.type != InvitationType.UNINVITE,
            invitation.created_at <= self.at,
            invitation.expires_at > self.at,
            invitation.closed_at.is_null() | (invitation.closed_at > self.at),
        )
        found = list(query.order_by(invitation.id).limit(MOST_NEAR_MISSES))
        preload(found, invitation.target_group, invitation.role)
        for each in found:
            is_approved = each.approved_at is not None and each.approved_at <= self.at
            # Nobody learns of an invitation for them before it is approved.
            is_news = self.asker.is_user(self.user.id) and each.created_by_id != self.user.id
            if is_approved or not is_news:
                text = f"{self._offer(each)} {self._wait(each, is_approved)}"
                yield Reason(ReasonKind.INVITATION, text, invitation=each.id)

    def _offer(self, invitation: Invitation) -> str:
        if invitation.role:
            role = labels.role(invitation.role)
            return _("An invitation to the role %(role)s is open.", role=role)
        if invitation.level is None:
            return _("An invitation to the group %(group)s is open.", group=invitation.target_group)
        return _(
            "An invitation as %(level)s on %(place)s is open.",
            level=invitation.level.label,
            place=self._place(invitation.key),
        )

    def _wait(self, invitation: Invitation, is_approved: bool) -> str:
        if invitation.cause and invitation.modified_at <= self.at:
            return _("It has failed and waits to be tried again.")
        if is_approved:
            return _("It waits for %(who)s to accept it.", who=self.user)
        return _("It waits for an approver.")

    def _right(self, level: Level, key: str | None, group_id: int | None) -> str:
        words = {"level": level.label, "place": self._place(key)}
        if group_id is None:
            return _("A personal right gives the level %(level)s on %(place)s.", **words)
        return _(
            "A right of the group %(group)s gives the level %(level)s on %(place)s.",
            group=self.groups[group_id],
            **words,
        )

    def _place(self, key: str | None) -> str:
        return formatting.place(self.question.target, key, self.titles)

    def _when(self, moment: datetime) -> str:
        return formatting.when(moment, self.asker.zone)
