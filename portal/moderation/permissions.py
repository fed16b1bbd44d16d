"""Who may see, review and decide a submission."""

from portal.core.errors import NotAllowed
from portal.core.i18n import _
from portal.models import Level, LogEntry, RoleId, State, Submission, User
from portal.policy import scopes
from portal.policy.policy import Policy, holders


def load(policy: Policy, submission_id: object) -> Submission:
    """The submission with its current version. Raises NotFound if the actor may not see it."""
    with_entry = scopes.submissions(policy, deleted=True).select(Submission, LogEntry)
    return scopes.one(with_entry.join(LogEntry, on=Submission.entry), submission_id)


def load_to_decide(policy: Policy, submission_id: int) -> Submission:
    """`load`, which also raises NotAllowed unless the actor may decide the submission."""
    submission = load(policy, submission_id)
    require_decider(policy, submission)
    return submission


def has_level(policy: Policy, level: Level, submission: Submission) -> bool:
    return policy.allows(level, submission.target_id, submission.key, submission.action_id)


def is_author(policy: Policy, submission: Submission) -> bool:
    return policy.is_user(submission.author_id)


def is_own(policy: Policy, submission: Submission) -> bool:
    return policy.is_user(submission.author_id, submission.entered_by_id)


def may_see(policy: Policy, submission: Submission) -> bool:
    level = Level.MODERATOR if submission.status is State.DELETED else Level.VIEWER
    return is_author(policy, submission) or has_level(policy, level, submission)


def moderates(policy: Policy, submission: Submission) -> bool:
    return has_level(policy, Level.MODERATOR, submission)


def review_level(policy: Policy) -> Level:
    return Level.VIEWER if policy.role == RoleId.REVIEWER else Level.EDITOR


def may_review(policy: Policy, submission: Submission) -> bool:
    return (
        policy.user is not None
        and not is_own(policy, submission)
        and has_level(policy, review_level(policy), submission)
    )


def may_decide(policy: Policy, submission: Submission) -> bool:
    """Nobody decides their own submission, except an administrator when nobody else could."""
    if not moderates(policy, submission):
        return False
    if not is_own(policy, submission):
        return True
    involved = [user_id for user_id in (submission.author_id, submission.entered_by_id) if user_id]
    deciders = holders(Level.MODERATOR, submission.target_id, submission.key, submission.action_id)
    return policy.is_admin and not deciders.where(User.id.not_in(involved)).exists()


def require_decider(policy: Policy, submission: Submission) -> None:
    policy.require(Level.MODERATOR, submission.target_id, submission.key, submission.action_id)
    if not may_decide(policy, submission):
        raise NotAllowed(_("This submission is your own. Another moderator must decide it."))


def author_may_still_propose(submission: Submission) -> bool:
    author = submission.author
    return author is None or has_level(Policy(author), Level.EDITOR, submission)
