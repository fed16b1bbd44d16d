from portal.access import definitions
from portal.models import CreditTransaction, Review, Reward, Validation, now
from portal.moderation import decisions, record_changes, threads
from tests.routes.table import (
    ADMIN,
    ANYBODY,
    DECIDERS,
    EDITOR,
    MEMBERS,
    REVIEWER,
    STAFF,
    SUPPORT,
    WRITERS,
    delete,
    form,
    get,
    listing,
    patch,
    post,
)
from tests.support.factories import OPERATOR, make_product, make_user, propose, report, score


def prepare(world):
    editor, other_moderator = world.people["editor"], make_user("milo", "moderator")
    product = make_product("Oats", price="2.40")
    world.product = product.id
    world.category = record_changes.create("category", {"name": "Pantry"}, actor=OPERATOR).key
    decisions.confirm(report(editor).id, actor=other_moderator)
    submission = score(propose(product, editor, price="2.50"), [make_user("runa", "reviewer")], 8)
    world.case, world.entry = submission.id, submission.entry_id
    world.message = threads.write(submission.id, "See the invoice.", actor=editor).id
    world.review, world.validation = Review.get().id, Validation.get().id
    world.reward, world.credit = Reward.get().id, CreditTransaction.get().id
    world.today = str(now().date())
    world.role = definitions.roles.add({"key": "X", "name": "guest"}, actor=OPERATOR).id
    world.status = definitions.statuses.add({"key": "X", "name": "away"}, actor=OPERATOR).id
    definitions.actions.add({"name": "translate"}, actor=OPERATOR)


def definition(section, key, new, changed):
    return [
        *listing(section, ADMIN, key),
        *form(f"/{section}/new/", ADMIN, **new),
        *form(f"/{section}/edit/?id={key}", ADMIN, **changed),
        *form(f"/{section}/delete/?id={key}", ADMIN),
        *get(f"/api/v1/{section}", ADMIN),
        *post(f"/api/v1/{section}", ADMIN, values=new),
        *patch(f"/api/v1/{section}/{key}", ADMIN, values=changed),
        *delete(f"/api/v1/{section}/{key}", ADMIN),
    ]


CASE, API_CASE = "/submissions/{case}", "/api/v1/submissions/{case}"
SCORERS = DECIDERS | REVIEWER
WORK = {"memo": "Mended the fence", "amount": "20", "date": "{today}"}

ROUTES = [
    *get("/", MEMBERS),
    *get("/healthz", ANYBODY),
    *get("/api/docs", ANYBODY),
    *get("/api/openapi.json", ANYBODY),
    *get("/static/logo.svg", ANYBODY),
    *get("/bootstrap/static/css/bootstrap.min.css", ANYBODY),
    *get("/api/docs/static/swagger-ui.css", ANYBODY),
    # Queues and cases
    *get("/queue/", DECIDERS | SUPPORT),
    *post("/queue/next/", DECIDERS | SUPPORT),
    *post("/queue/action/", DECIDERS | SUPPORT, action="deny", rowid="{case}:1"),
    *get("/to-review/", STAFF | EDITOR),
    *get("/submissions/", MEMBERS),
    *get(CASE, MEMBERS),
    *post(f"{CASE}/confirm", DECIDERS),
    *post(f"{CASE}/deny", DECIDERS),
    *post(f"{CASE}/moderate", DECIDERS, exam_text="Look again"),
    *post(f"{CASE}/claim", DECIDERS),
    *post(f"{CASE}/release", DECIDERS),
    *post(f"{CASE}/skip", MEMBERS),
    *post(f"{CASE}/review", SCORERS, score="8"),
    *form(f"{CASE}/revise", EDITOR, price="2.60"),
    *form(f"{CASE}/delete", WRITERS, message="A mistake"),
    *get(f"{CASE}/thread", MEMBERS),
    *post(f"{CASE}/messages", WRITERS, text="Hello"),
    *post("/messages/{message}/edit", EDITOR, edited_text="See the receipt."),
    *post("/messages/{message}/remove", DECIDERS),
    *get("/my-changes/", MEMBERS),
    *get("/contributions/", MEMBERS),
    *form("/contributions/new/", MEMBERS, **WORK),
    *get("/community/", MEMBERS),
    *get("/api/v1/submissions", MEMBERS),
    *post("/api/v1/submissions/next", DECIDERS),
    *post(
        "/api/v1/submissions/bulk",
        DECIDERS | SUPPORT,
        action="deny",
        submissions=[{"id": "{case}"}],
    ),
    *post("/api/v1/contributions", MEMBERS, **WORK),
    *get(API_CASE, MEMBERS),
    *patch(API_CASE, EDITOR, values={"price": "2.60"}),
    *post(f"{API_CASE}/confirm", DECIDERS),
    *post(f"{API_CASE}/deny", DECIDERS),
    *post(f"{API_CASE}/moderate", DECIDERS, message="Look again"),
    *post(f"{API_CASE}/delete", WRITERS, message="A mistake"),
    *post(f"{API_CASE}/claim", DECIDERS),
    *post(f"{API_CASE}/release", DECIDERS),
    *get(f"{API_CASE}/reviews", MEMBERS),
    *post(f"{API_CASE}/reviews", SCORERS, score=8),
    *get(f"{API_CASE}/messages", MEMBERS),
    *post(f"{API_CASE}/messages", WRITERS, text="Hello"),
    *patch("/api/v1/messages/{message}", EDITOR, text="See the receipt."),
    *delete("/api/v1/messages/{message}", DECIDERS),
    # History
    *listing("log", MEMBERS, "{entry}"),
    *listing("reviews", MEMBERS, "{review}", DECIDERS),
    *listing("validations", MEMBERS, "{validation}"),
    *listing("rewards", MEMBERS, "{reward}", STAFF | EDITOR),
    *listing("credit", MEMBERS, "{credit}", STAFF | EDITOR),
    *get("/api/v1/log", MEMBERS),
    *get("/api/v1/validations", MEMBERS),
    *get("/api/v1/rewards", MEMBERS),
    *get("/api/v1/credit", MEMBERS),
    # Administration
    *form("/settings/", ADMIN, settling_lead="4"),
    *post("/settings/keep-defaults/", ADMIN),
    *form("/standing-levels/", ADMIN, **{"6/product": "editor"}),
    *listing("targets", ADMIN, "product"),
    *form("/targets/edit/?id=product", ADMIN, four_eyes="y"),
    *definition("roles", "{role}", {"key": "Y", "name": "pupil"}, {"name": "visitor"}),
    *definition("statuses", "{status}", {"key": "Y", "name": "ill"}, {"name": "abroad"}),
    *definition("actions", "translate", {"name": "tag", "reward": "1"}, {"reward": "4"}),
    *get("/api/v1/settings", ADMIN),
    *patch("/api/v1/settings", ADMIN, values={"settling_lead": 4}),
    *get("/api/v1/standing-levels", ADMIN),
    *patch("/api/v1/standing-levels", ADMIN, role="user", target="product", level="editor"),
]
