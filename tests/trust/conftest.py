import pytest

from portal import settings
from portal.moderation import decisions
from portal.trust import reckoning
from tests.support.factories import OPERATOR, make_product, propose


@pytest.fixture
def trusted(editor, moderator):
    """An editor who publishes first, under a policy that makes that quick to earn."""
    reckoning.set_threshold("product", 20, actor=OPERATOR)
    settings.change({"confirmations_needed": 1}, actor=OPERATOR)
    decisions.confirm(propose(make_product("Salt"), editor, stock=1).id, actor=moderator)
    return editor
