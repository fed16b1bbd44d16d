import pytest

from portal import settings
from portal.moderation import decisions
from portal.trust import scores
from tests.support.factories import OPERATOR, make_product, propose
from tests.support.goods import KINDS, Goods


@pytest.fixture
def trusted(editor, moderator):
    """An editor who publishes first, under a policy that makes that quick to earn."""
    scores.set_threshold("product", 20, actor=OPERATOR)
    settings.change({"confirmations_needed": 1}, actor=OPERATOR)
    decisions.confirm(propose(make_product("Salt"), editor, stock=1).id, actor=moderator)
    return editor


@pytest.fixture(params=KINDS)
def goods(request, editor, moderator, reviewers):
    return Goods(request.param, editor, moderator, *reviewers)
