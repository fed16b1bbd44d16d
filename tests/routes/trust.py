from portal.models import Agent, Submission
from portal.models.trust import Flag, Settlement
from portal.moderation import decisions
from portal.trust import flags
from tests.routes.table import (
    ADMIN,
    DECIDERS,
    EDITOR,
    MEMBERS,
    STAFF,
    SUPPORT,
    form,
    get,
    listing,
    patch,
    post,
)
from tests.support.factories import make_product, make_user, propose, score


def prepare(world):
    editor, decider = world.people["editor"], make_user("dora", "moderator")
    product = make_product("Barley", stock=1)
    world.barley = product.id
    world.denied = decisions.deny(propose(product, editor, stock=9).id, actor=decider).id
    for stock in (2, 1, 2):
        decisions.confirm(propose(product, editor, stock=stock).id, actor=decider)
    scorers = [make_user(f"scorer{n}", "reviewer") for n in range(3)]
    world.settled = score(propose(product, editor, stock=5), scorers, 9, 9, 9).id
    Settlement.update(sampled=True).execute()
    flags.scan(actor=Agent.OPERATOR)
    world.flag = Flag.get().id
    world.newest = Submission.select().count()


MODERATE_SOMETHING = DECIDERS | SUPPORT
REASON = {"message": "The invoice says otherwise."}

ROUTES = [
    *post("/submissions/{settled}/revert", DECIDERS, reason="Wrong"),
    *post("/submissions/{denied}/reopen", DECIDERS, reason="Right after all"),
    *post("/submissions/{settled}/uphold", DECIDERS),
    *get("/spot-checks/", MODERATE_SOMETHING),
    *listing("flags", MODERATE_SOMETHING, "{flag}", DECIDERS),
    *post("/flags/scan/", MODERATE_SOMETHING),
    *post("/flags/{flag}/clear/", DECIDERS, **REASON),
    *form("/trust/", ADMIN, **{"threshold-product": "90"}),
    *form("/audit/", ADMIN, checkpoint=""),
    *form("/undo/?author=editor", MODERATE_SOMETHING, up_to="{newest}", **REASON),
    *get("/timeline?target=product&key={barley}", MEMBERS),
    *get("/api/v1/submissions/{settled}/restoration", DECIDERS),
    *post("/api/v1/submissions/{settled}/revert", DECIDERS, **REASON),
    *post("/api/v1/submissions/{denied}/reopen", DECIDERS, **REASON),
    *post("/api/v1/submissions/{settled}/uphold", DECIDERS),
    *get("/api/v1/submissions/{settled}/evidence", DECIDERS | EDITOR),
    *post("/api/v1/reverts/preview", MODERATE_SOMETHING, author="editor", since="2020-01-01"),
    *post("/api/v1/reverts", MODERATE_SOMETHING, author="editor", up_to="{newest}", **REASON),
    *get("/api/v1/users/editor/trust", STAFF | EDITOR),
    *get("/api/v1/thresholds", ADMIN),
    *patch("/api/v1/thresholds/product", ADMIN, threshold=90),
    *get("/api/v1/spot-checks", MEMBERS),
    *get("/api/v1/spot-checks/error-rate", ADMIN),
    *get("/api/v1/flags", MEMBERS),
    *post("/api/v1/flags/scan", MODERATE_SOMETHING),
    *post("/api/v1/flags/{flag}/clear", DECIDERS, **REASON),
    *get("/api/v1/targets/product/origins/{barley}", MEMBERS),
    *get("/api/v1/targets/product/differences/{barley}?since=2020-01-01", MEMBERS),
    *get("/api/v1/audit/checkpoint", ADMIN),
    *post("/api/v1/audit/verify", ADMIN, checkpoint=""),
]
