"""Invitations, each resource's rules for them, expiry warnings and access reviews."""

from datetime import datetime
from typing import cast

import peewee

from portal.core.i18n import lazy_gettext as _
from portal.models.access import Action, Group, Level, ManagerRight, Membership, Target
from portal.models.accounts import Role, User
from portal.models.base import Numbered
from portal.models.clock import now
from portal.models.codes import Code, LogCode
from portal.models.fields import EnumField, TimeField
from portal.models.log import Audience, LogContext


class InvitationType(Code):
    REQUEST = "request", _("Request")
    INVITE = "invite", _("Invitation")
    UNINVITE = "uninvite", _("Removal")
    CHANGE_ROLE = "change_role", _("Change of level")


class InvitationStatus(Code):
    CREATED = "created", _("Waits for approval")
    APPROVED = "approved", _("Waits for acceptance")
    ERROR = "error", _("Failed")
    ACCEPTED = "accepted", _("Took effect")
    REJECTED = "rejected", _("Rejected")
    DECLINED = "declined", _("Declined")
    EXPIRED = "expired", _("Expired")
    CANCELLED = "cancelled", _("Cancelled")


OPEN = (InvitationStatus.CREATED, InvitationStatus.APPROVED, InvitationStatus.ERROR)

ROLE = "role:"
"""The prefix of a role's name in the log. Names of tables and groups have none."""


class Cause(Code):
    """Why an invitation cannot be made, or cannot take effect."""

    BAD_ADDRESS = "bad_address", _("This is not a valid e-mail address.")
    UNKNOWN_USER = "unknown_user", _("There is no user of this name.")
    NO_ACCOUNT = "no_account", _("No account has this address.")
    DISABLED = "disabled", _("This account is disabled.")
    ALREADY_MEMBER = "already_member", _("Already a member: they hold this or more.")
    ALREADY_INVITED = "already_invited", _("Already invited: an invitation is still open.")
    ONESELF = "oneself", _("This is you. Ask for access instead.")
    NOTHING_HELD = "nothing_held", _("They hold nothing of their own here.")
    SAME_LEVEL = "same_level", _("They already hold this level.")
    SAME_ROLE = "same_role", _("They already have this role.")
    OTHER_ROLE = "other_role", _("They do not have this role.")
    LAST_ADMIN = "last_admin", _("This is the last admin here. Appoint another first.")
    RECORD_GONE = "record_gone", _("There is no such record.")
    PERIOD_OVER = "period_over", _("The period is already over.")
    NOT_EXTENSIBLE = "not_extensible", _("What was to be extended has been revoked.")
    AUTHORITY = "authority", _("The approver can no longer give this, or not for so long.")
    MAIL_REFUSED = "mail_refused", _("The mail server refused the mail.")
    UNDISCLOSED = "undisclosed", _("This is not possible for them. An approver can see why.")


class InvitationEvent(LogCode):
    CREATED = "invitation_created", _("Invitation made")
    APPROVED = "invitation_approved", _("Invitation approved")
    REJECTED = "invitation_rejected", _("Invitation rejected")
    ACCEPTED = "invitation_accepted", _("Invitation took effect")
    DECLINED = "invitation_declined", _("Invitation declined")
    ERROR = "invitation_failed", _("Invitation failed")
    EXPIRED = "invitation_expired", _("Invitation expired")
    CANCELLED = "invitation_cancelled", _("Invitation cancelled")
    RETRIED = "invitation_retried", _("Invitation tried again")
    REMINDED = "invitation_reminded", _("Reminder issued")
    LINK_USED = "invitation_link_used", _("Invitation link used")


class AccessReviewEvent(LogCode):
    STARTED = "access_review_started", _("Access review started")
    KEPT = "access_review_kept", _("Kept in an access review")
    ENDED = "access_review_ended", _("Ended in an access review")
    FINISHED = "access_review_finished", _("Access review finished")


class Invitation(Numbered):
    """For a user, a group or an address; on a target, a record, `target_group` or `role`.

    An address gets its `user` once an account has it. `extends_id` and `outcome_id` name a
    membership if the resource is a group, and a right otherwise.
    """

    plural = _("Invitations")

    type = EnumField(InvitationType)
    status = EnumField(InvitationStatus, default=InvitationStatus.CREATED)
    workflow = peewee.CharField(100)

    user = peewee.ForeignKeyField(User, null=True, backref="+")
    group = peewee.ForeignKeyField(Group, null=True, backref="+")
    email = peewee.CharField(100, null=True)
    email_folded = peewee.TextField(null=True)

    target = peewee.ForeignKeyField(Target, null=True, backref="+")
    key = peewee.TextField(null=True)
    target_group = peewee.ForeignKeyField(Group, null=True, backref="+")
    role = peewee.ForeignKeyField(Role, null=True, backref="+")
    action = peewee.ForeignKeyField(Action, null=True, backref="+")
    level = EnumField[Level | None](Level, null=True)
    duration = peewee.CharField(10, null=True)
    valid_from = TimeField[datetime | None](null=True)
    valid_to = TimeField[datetime | None](null=True)

    message = peewee.TextField(null=True)
    note = peewee.TextField(null=True)
    answer = peewee.TextField(null=True)

    batch = peewee.CharField(32)
    extends_id = peewee.BigIntegerField(null=True)
    outcome_id = peewee.BigIntegerField(null=True)
    cause = EnumField[Cause | None](Cause, null=True)
    link_nonce = peewee.CharField(32, null=True)
    link_digest = peewee.CharField(64, null=True, unique=True)

    created_by = peewee.ForeignKeyField(User, null=True, backref="+")
    created_at = TimeField[datetime](default=now)
    modified_by = peewee.ForeignKeyField(User, null=True, backref="+")
    modified_at = TimeField[datetime](default=now)
    approved_by = peewee.ForeignKeyField(User, null=True, backref="+")
    approved_at = TimeField[datetime | None](null=True)
    accepted_at = TimeField[datetime | None](null=True)
    waiting_since = TimeField[datetime](default=now)
    reminded_at = TimeField[datetime | None](null=True)
    expires_at = TimeField[datetime]()
    closed_at = TimeField[datetime | None](null=True)

    user_id: int | None
    group_id: int | None
    target_id: str | None
    target_group_id: int | None
    role_id: int | None
    action_id: str | None
    created_by_id: int | None
    modified_by_id: int | None

    @property
    def invitee(self) -> User:
        """The invited user, for the steps that come only once there is one."""
        if self.user is None:
            raise RuntimeError(f"Invitation {self.id} is for no account.")
        return self.user

    @property
    def current_status(self) -> InvitationStatus:
        """The status, which is EXPIRED once overdue even if the worker has not stored that yet."""
        is_overdue = self.status in OPEN and self.expires_at <= now()
        return InvitationStatus.EXPIRED if is_overdue else self.status

    @property
    def log_context(self) -> LogContext:
        """The invitee may read entries about themselves, but not those from before approval."""
        is_known = self.approved_at or self.user_id == self.created_by_id
        name = ROLE + self.role.name if self.role else self.target_id or str(self.target_group)
        audience = Audience.SUPPORT if is_known else Audience.ADMINS
        return LogContext(audience, {"name": name}, self.user_id)


class InvitationApproval(Numbered):
    invitation = peewee.ForeignKeyField(Invitation, backref="+")
    user = peewee.ForeignKeyField(User, backref="+")


class ResourceRule(Numbered):
    """A resource's invitation settings. A record falls back on those of its target."""

    plural = _("Rules for invitations")

    target = peewee.ForeignKeyField(Target, null=True, backref="+")
    key = peewee.TextField(null=True)
    target_group = peewee.ForeignKeyField(Group, null=True, backref="+")
    workflow = peewee.CharField(100, null=True)
    mail_text = peewee.TextField(null=True)
    review_days = peewee.IntegerField(null=True)
    review_due = TimeField[datetime | None](null=True)

    target_id: str | None
    target_group_id: int | None


class EndWarning(Numbered):
    """Records that the holders were warned `days` days before their access ends."""

    right = peewee.ForeignKeyField(ManagerRight, null=True, backref="+")
    membership = peewee.ForeignKeyField(Membership, null=True, backref="+")
    days = peewee.IntegerField()


class AccessReview(Numbered):
    plural = _("Access reviews")

    target = peewee.ForeignKeyField(Target, null=True, backref="+")
    key = peewee.TextField(null=True)
    target_group = peewee.ForeignKeyField(Group, null=True, backref="+")
    created_by = peewee.ForeignKeyField(User, null=True, backref="+")
    created_at = TimeField[datetime](default=now)
    closed_at = TimeField[datetime | None](null=True)

    target_id: str | None
    target_group_id: int | None


class AccessReviewItem(Numbered):
    review = peewee.ForeignKeyField(AccessReview, backref="+")
    right = peewee.ForeignKeyField(ManagerRight, null=True, backref="+")
    membership = peewee.ForeignKeyField(Membership, null=True, backref="+")
    kept = peewee.BooleanField(null=True)
    decided_by = peewee.ForeignKeyField(User, null=True, backref="+")
    decided_at = TimeField[datetime | None](null=True)

    right_id: int | None
    membership_id: int | None

    @property
    def holding(self) -> ManagerRight | Membership:
        return cast(ManagerRight | Membership, self.right or self.membership)
