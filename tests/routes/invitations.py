from portal.access import groups
from portal.invitations import access_reviews, create, lifecycle
from portal.invitations.create import Offer
from portal.invitations.resources import Resource
from portal.models import Level
from portal.models.invitations import Cause
from portal.models.invitations import InvitationType as Type
from portal.policy.transaction import writing
from tests.routes.table import (
    ADMIN,
    ANYBODY,
    EDITOR,
    MEMBERS,
    SUPPORT,
    WRITERS,
    delete,
    form,
    get,
    listing,
    patch,
    post,
)
from tests.support.factories import OPERATOR, PASSWORD, give
from tests.support.invitations import link_secret


def prepare(world):
    admin, editor = world.people["admin"], world.people["editor"]
    team = groups.create("Team", actor=OPERATOR)
    world.team, world.spare_group = team.id, groups.create("Spare", actor=OPERATOR).id
    world.membership = groups.add(team, editor, actor=OPERATOR, valid_to="30d").id
    world.ending_right = give(editor, Level.VIEWER, "contribution", valid_to="30d").id

    def offer(kind, target):
        return Offer(kind, Resource(target), Level.MODERATOR)

    world.to_approve = create.create(offer(Type.REQUEST, "product"), actor=editor).id
    world.to_accept = create.create(offer(Type.INVITE, "category"), actor=admin, user="editor").id
    create.create(offer(Type.INVITE, "product"), actor=admin, email="guest@example.org")
    world.invitation_secret = link_secret("guest@example.org")
    failed = create.create(offer(Type.INVITE, "product"), actor=admin, email="gone@example.org")
    with writing(OPERATOR):
        lifecycle.fail(failed, Cause.MAIL_REFUSED, actor=OPERATOR)
    world.failed_invitation = failed.id
    world.access_review = access_reviews.start(Resource("product"), actor=admin).id


PLACE = {"target": "product", "level": "viewer"}
SEERS = ADMIN | SUPPORT | EDITOR
STEPS = (
    ("approve", "{to_approve}", ADMIN),
    ("reject", "{to_approve}", ADMIN),
    ("cancel", "{to_approve}", ADMIN | EDITOR),
    ("accept", "{to_accept}", EDITOR),
    ("decline", "{to_accept}", EDITOR),
    ("retry", "{failed_invitation}", ADMIN),
)
ACCOUNT = {"username": "guest", "password": PASSWORD, "again": PASSWORD}

ROUTES = [
    *listing("invitations", MEMBERS, "{to_approve}", SEERS),
    *get("/invitations/overview/", MEMBERS),
    *form("/invitations/new/", MEMBERS, target="contribution", level="admin", lasts="7d"),
    *get("/invitations/new/?type=invite", MEMBERS),
    *post("/invitations/new/?type=invite", WRITERS, people="a@example.org", lasts="7d", **PLACE),
    *(r for step, row, who in STEPS for r in post(f"/invitations/{step}/?id={row}", who)),
    *post("/invitations/extend/?right={ending_right}", EDITOR),
    *form("/invitation/{invitation_secret}", ANYBODY, **ACCOUNT),
    *get("/invitation-rules/", ADMIN),
    *form("/invitation-rules/edit/?target=product", ADMIN, workflow="", review_days="30"),
    *listing("groups", MEMBERS, "{team}"),
    *form("/groups/new/", ADMIN, name="Night shift"),
    *form("/groups/edit/?id={team}", ADMIN, name="Day shift"),
    *form("/groups/delete/?id={spare_group}", ADMIN),
    *form("/groups/add-member/?id={team}", ADMIN, user="business", lasts="7d"),
    *post("/groups/end-membership/?id={membership}", ADMIN | EDITOR),
    *get("/rights-timeline/", MEMBERS),
    *get("/why/?action=update&target=product", MEMBERS),
    *listing("access-reviews", ADMIN, "{access_review}"),
    *form("/access-reviews/new/", ADMIN, target="category"),
    *post("/access-reviews/decide/?id={access_review}", ADMIN),
    *post("/invitation/{invitation_secret}/decline", ANYBODY),
    *get("/api/v1/invitations", MEMBERS),
    *get("/api/v1/invitations/overview", MEMBERS),
    *get("/api/v1/invitations/{to_approve}", SEERS),
    *post(
        "/api/v1/invitations", WRITERS, type="invite", email="a@example.org", duration="7d", **PLACE
    ),
    *post("/api/v1/invitations/bulk", WRITERS, type="invite", people="a@example.org", **PLACE),
    *(r for step, row, who in STEPS for r in post(f"/api/v1/invitations/{row}/{step}", who)),
    *post("/api/v1/rights/{ending_right}/extend", EDITOR),
    *post("/api/v1/memberships/{membership}/extend", EDITOR),
    *get("/api/v1/invitation-rules?target=product", ADMIN),
    *patch("/api/v1/invitation-rules", ADMIN, target="product", workflow="add_and_inform"),
    *get("/api/v1/invitation-rules/chosen", MEMBERS),
    *get("/api/v1/groups", MEMBERS),
    *get("/api/v1/groups/{team}", MEMBERS),
    *post("/api/v1/groups", ADMIN, name="Night shift"),
    *patch("/api/v1/groups/{team}", ADMIN, name="Day shift"),
    *delete("/api/v1/groups/{spare_group}", ADMIN),
    *get("/api/v1/memberships", MEMBERS),
    *post("/api/v1/memberships", ADMIN, group="Team", user="business", valid_to="7d"),
    *post("/api/v1/memberships/{membership}/end", ADMIN | EDITOR),
    *get("/api/v1/why?action=update&target=product", MEMBERS),
    *get("/api/v1/why?action=update&target=product&user=editor", SEERS),
    *get("/api/v1/who?action=update&target=product", ADMIN | SUPPORT),
    *get("/api/v1/access-reviews", MEMBERS),
    *post("/api/v1/access-reviews", ADMIN, target="category"),
    *get("/api/v1/access-reviews/{access_review}", ADMIN),
    *get("/api/v1/access-reviews/{access_review}/items", ADMIN),
    *post("/api/v1/access-reviews/{access_review}/decide", ADMIN),
]
