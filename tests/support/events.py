"""Events and supervisors for tests, made through the real write path."""

from datetime import timedelta

from portal.accounts import users
from portal.events import approvals, lifecycle, profiles, registrations
from portal.models import now
from portal.models.events import Decision
from tests.support.factories import OPERATOR


def make_event(presenter, title="First aid", days=7, **values):
    when = {"date": now().date() + timedelta(days=days), "time_begin": "10:00"}
    return lifecycle.create({"title": title, "published": True, **when, **values}, actor=presenter)


def make_supervisor(user, *supervised):
    profiles.change(user.id, {"is_supervisor": True}, actor=OPERATOR)
    for each in supervised:
        profiles.change(each.id, {"supervisor": user.username}, actor=OPERATOR)
    return user


def crowd(count, prefix="guest"):
    """Users without a password, who are quick to make."""
    names = (f"{prefix}{number}" for number in range(count))
    return [users.add({"username": n, "email": f"{n}@example.org"}, actor=OPERATOR) for n in names]


def register(event, user, *, or_wait=False):
    return registrations.register(event.id, actor=user, or_wait=or_wait)


def approve(registration, actor=OPERATOR, **options):
    return approvals.decide(registration.id, Decision.APPROVED, actor=actor, **options)


def reject(registration, actor=OPERATOR, **options):
    return approvals.decide(registration.id, Decision.REJECTED, actor=actor, **options)
