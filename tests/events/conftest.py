import pytest

from tests.support.events import make_event, make_supervisor
from tests.support.factories import make_user
from tests.support.mail import authority, smtp  # noqa: F401


@pytest.fixture
def presenter():
    return make_user("pru")


@pytest.fixture
def supervisor(member):
    return make_supervisor(make_user("sue"), member)


@pytest.fixture
def event(presenter):
    """Published, a week ahead, with one slot."""
    return make_event(presenter, maximum_participants=1)
