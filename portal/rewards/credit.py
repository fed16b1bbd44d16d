"""Credit for confirmed contributions."""

from portal.models import CreditTransaction, LogEntry, Submission, User, Validation, Verdict


def pay(submission: Submission, *, validation: Validation, entry: LogEntry) -> None:
    if validation.status is Verdict.VALIDATED and submission.amount is not None:
        author = User.get_by_id(submission.author_id)
        CreditTransaction.create(submission=submission, user=author, amount=submission.amount)
        author.credit += submission.amount
        author.save()
