"""Why somebody can, or cannot, do something.

The verdict and the reasons that count are the policy's own. The near misses are whatever else was
known at that moment, so an explanation of the past never mentions what happened afterwards.
"""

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
from portal.models import AccountState, RoleId, User, labels, preload
from portal.models.access import Group, Level, ManagerRight, Membership, StandingLevel
from portal.models.invitations import Invitation, InvitationType
from portal.policy import scopes
from portal.policy.policy import Grant, Policy, in_period

MAX_NEAR_MISSES = 20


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
    """Raises NotAllowed if the asker may not ask about other people there."""
    if not asker.is_user(user.id):
        questions.require_may_ask_about_others(asker, question)
    return _Explainer(user, question, asker).explanation()


def user_asked_about(asker: Policy, question: Question, username: str | None) -> User:
    """Who is asked about: by default the asker. Only those who may ask learn which names exist."""
    if asker.user and parsers.folded(username or "") in ("", asker.user.username_folded):
        return asker.user
    questions.require_may_ask_about_others(asker, question)
    return users.get_by_name(username or "")


def remaining_access(user: User, target: str, key: str | None, *, asker: Policy) -> list[str]:
    """The reasons why somebody still has access to a table or record, or to any of its records."""
    reasons = explain(user, Question("view", target, key), asker=asker).reasons
    return [
        reason.text
        for reason in reasons
        if reason.counts or (reason.kind is ReasonKind.OTHER_RECORD and not key)
    ]


class _Explainer:
    def __init__(self, user: User, question: Question, asker: Policy) -> None:
        self.user, self.question, self.asker = user, question, asker
        self.policy = Policy(user, question.at)
        self.at = self.policy.at
        self.needed = question.level_needed(self.policy.role)
        self.grants = self.policy.grants_on(question.target, question.key)
        self.memberships = list(
            Membership.select(Membership, Group)
            .join(Group)
            .where(Membership.user == user, Membership.granted_at <= self.at)
            .order_by(Membership.id.desc())
        )
        self.groups = {member.group_id: member.group for member in self.memberships}
        self.others = self._other_rights()
        keys = [question.key, *(right.key for right in self.others)]
        self.titles = formatting.record_titles(asker, [(question.target, key) for key in keys])

    def explanation(self) -> Explanation:
        question, policy = self.question, self.policy
        reasons = list(self._account_reasons())
        if not question.is_open_to_all:
            grants = sorted(self.grants, key=lambda grant: grant.right_id or 0)
            reasons += map(self._grant_reason, grants)
            reasons += filter(None, map(self._near_miss, self.others))
            reasons += self._invitation_reasons()
        allowed = question.answer(policy)
        words = {
            "who": self.user,
            "action": questions.actions()[question.action],
            "place": self._place(question.key),
        }
        if allowed:
            verdict = _("Yes: “%(action)s” on %(place)s is allowed for %(who)s.", **words)
        else:
            verdict = _("No: “%(action)s” on %(place)s is not allowed for %(who)s.", **words)
        needed = None if question.is_open_to_all else self.needed
        held = policy.level(question.target, question.key, question.narrowing)
        return Explanation(allowed, verdict, self.at, needed, held, reasons)

    def _account_reasons(self) -> Iterator[Reason]:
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
            if all(grant.right_id for grant in self.grants):
                text = _("The role %(role)s gives no level here.", role=self.role)
                yield Reason(ReasonKind.ROLE, text)

    def _grant_reason(self, grant: Grant) -> Reason:
        if grant.right_id is None:
            words = {"role": self.role, "level": grant.level.label, "place": self._place(None)}
            sentences = [_("The role %(role)s gives the level %(level)s on %(place)s.", **words)]
        else:
            sentences = [self._describe_right(grant.level, grant.key, grant.group_id)]
            if ends := self._agreed_end(grant):
                sentences.append(_("It lasts until %(time)s.", time=self._when(ends)))

        if grant.level_for(self.question.narrowing) >= self.needed:
            kind = ReasonKind.RIGHT if grant.right_id else ReasonKind.ROLE
            return Reason(kind, " ".join(sentences), counts=True, right=grant.right_id)
        if grant.level < self.needed:
            kind = ReasonKind.TOO_LOW
            sentences.append(_("That is too low: this needs %(level)s.", level=self.needed.label))
        else:
            kind = ReasonKind.OTHER_ACTION
            action = labels.action(str(grant.action))
            sentences.append(_("It is only for “%(action)s”.", action=action))
        return Reason(kind, " ".join(sentences), right=grant.right_id)

    def _agreed_end(self, grant: Grant) -> datetime | None:
        """The end as it was known then: a membership may have been cut short since."""
        for member in self.memberships:
            cut_later = member.revoked_at and member.revoked_at == grant.valid_to
            if member.group_id == grant.group_id and cut_later and member.valid_from <= self.at:
                ends = (member.agreed_to, ManagerRight.get_by_id(grant.right_id).valid_to)
                return min(filter(None, ends), default=None)
        return grant.valid_to

    def _other_rights(self) -> list[ManagerRight]:
        """The person's latest rights on the target that the policy did not take up."""
        right, question = ManagerRight, self.question
        seen = right.select() if self.asker.is_user(self.user.id) else scopes.rights(self.asker)
        query = seen.where(
            (right.user == self.user) | (right.group << list(self.groups)),
            right.target == question.target,
            right.granted_at <= self.at,
            right.level >= self.needed,
            right.id.not_in([grant.right_id for grant in self.grants if grant.right_id]),
        ).order_by(right.id.desc())
        here = right.key.is_null() | (right.key == question.key)
        other_key = right.key != question.key if question.key else ALWAYS
        return [
            *query.where(here).limit(MAX_NEAR_MISSES),
            *query.where(right.key.is_null(False), other_key).limit(MAX_NEAR_MISSES),
        ]

    def _near_miss(self, right: ManagerRight) -> Reason | None:
        miss = self._outside_period(right) or self._not_a_member(right)
        if right.key not in (None, self.question.key):
            if miss:
                return None  # wrong in two ways is not near
            if self.question.key:
                miss = ReasonKind.OTHER_RECORD, _("That is another record.")
            else:
                miss = ReasonKind.OTHER_RECORD, _("That is one record only.")
        # Administrators have no use for rights, and inactive accounts get nothing from them.
        kind, why = miss or (ReasonKind.RIGHT, "")
        if not miss and self.policy.role is not None:
            return None
        text = f"{self._describe_right(right.level, right.key, right.group_id)} {why}".strip()
        return Reason(kind, text, right=right.id)

    def _outside_period(self, right: ManagerRight) -> tuple[ReasonKind, str] | None:
        if right.revoked_at and right.revoked_at <= self.at:
            text = _("It was revoked on %(time)s.", time=self._when(right.revoked_at))
            return ReasonKind.REVOKED, text
        if right.valid_to and right.valid_to <= self.at:
            return ReasonKind.ENDED, _("It ended on %(time)s.", time=self._when(right.valid_to))
        if right.valid_from > self.at:
            text = _("It starts on %(time)s.", time=self._when(right.valid_from))
            return ReasonKind.NOT_BEGUN, text
        return None

    def _not_a_member(self, right: ManagerRight) -> tuple[ReasonKind, str] | None:
        theirs = (member for member in self.memberships if member.group_id == right.group_id)
        periods = [(member.valid_from, member.valid_to) for member in theirs]
        starts = [start for start, end in periods if not end or end > self.at]
        ended = [end for _start, end in periods if end and end <= self.at]
        if not periods or any(start <= self.at for start in starts):
            return None
        if starts:
            text = _("The membership starts on %(time)s.", time=self._when(min(starts)))
        else:
            text = _("The membership ended on %(time)s.", time=self._when(max(ended)))
        return ReasonKind.NOT_A_MEMBER, text

    def _invitation_reasons(self) -> Iterator[Reason]:
        """Those that were open at that moment and would have given access here."""
        question = self.question
        holding = ManagerRight.select(ManagerRight.group).where(
            ManagerRight.target == question.target,
            ManagerRight.key.is_null() | (ManagerRight.key == question.key),
            ManagerRight.level >= self.needed,
            ManagerRight.granted_at <= self.at,
            ManagerRight.revoked_at.is_null() | (ManagerRight.revoked_at > self.at),
            ManagerRight.valid_to.is_null() | (ManagerRight.valid_to > self.at),
        )
        on_place = (
            (Invitation.target == question.target)
            & (Invitation.key.is_null() | (Invitation.key == question.key))
            & (Invitation.level >= self.needed)
        )
        sufficient = StandingLevel.select(StandingLevel.role).where(
            StandingLevel.target == question.target,
            StandingLevel.level >= self.needed,
            in_period(StandingLevel, self.at),
        )
        to_role = (Invitation.role == RoleId.ADMIN) | (Invitation.role << sufficient)
        query = Invitation.select().where(
            (Invitation.user == self.user)
            | (Invitation.email_folded == self.user.email_folded)
            | (Invitation.group << list(self.policy.group_ids)),
            on_place | (Invitation.target_group << holding) | to_role,
            Invitation.type != InvitationType.UNINVITE,
            Invitation.created_at <= self.at,
            Invitation.expires_at > self.at,
            Invitation.closed_at.is_null() | (Invitation.closed_at > self.at),
        )
        found = list(query.order_by(Invitation.id).limit(MAX_NEAR_MISSES))
        preload(found, Invitation.target_group, Invitation.role)
        for invitation in found:
            is_approved = invitation.approved_at is not None and invitation.approved_at <= self.at
            # Nobody learns of an invitation for them before it is approved.
            is_news = self.asker.is_user(self.user.id) and invitation.created_by_id != self.user.id
            if is_approved or not is_news:
                wait = self._describe_wait(invitation, is_approved)
                text = f"{self._describe_invitation(invitation)} {wait}"
                yield Reason(ReasonKind.INVITATION, text, invitation=invitation.id)

    def _describe_invitation(self, invitation: Invitation) -> str:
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

    def _describe_wait(self, invitation: Invitation, is_approved: bool) -> str:
        if invitation.cause and invitation.modified_at <= self.at:
            return _("It has failed and waits to be tried again.")
        if is_approved:
            return _("It waits for %(who)s to accept it.", who=self.user)
        return _("It waits for an approver.")

    def _describe_right(self, level: Level, key: str | None, group_id: int | None) -> str:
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
        return formatting.format_time(moment, self.asker.zone)
