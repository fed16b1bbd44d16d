"""Credit for confirmed contributions."""

from portal.models import CreditTransaction, Submission, User, Validation, Verdict


def pay(submission: Submission, *, validation: Validation) -> None:
    if validation.status is Verdict.VALIDATED and submission.amount is not None:
        author = User.get_by_id(submission.author_id)
        CreditTransaction.create(submission=submission, user=author, amount=submission.amount)
        author.credit += submission.amount
        author.save()


def reverse(submission: Submission) -> None:
    if paid := CreditTransaction.get_or_none(submission=submission, reversal=False):
        author = User.get_by_id(paid.user_id)
        CreditTransaction.create(
            submission=submission, user=author, amount=-paid.amount, reversal=True
        )
        author.credit -= paid.amount
        author.save()
