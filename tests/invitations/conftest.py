import pytest

from portal.access import groups
from portal.models import Level
from tests.support.factories import OPERATOR, give, make_user
from tests.support.mail import authority, smtp  # noqa: F401


@pytest.fixture
def owner():
    """An approver of the products who is no administrator."""
    user = make_user("otto")
    give(user, Level.ADMIN)
    return user


@pytest.fixture
def team(member):
    group = groups.create("Team", actor=OPERATOR)
    groups.add(group, member, actor=OPERATOR)
    return group
