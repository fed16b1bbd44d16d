"""A group, invitations at each stage, and an access review that is under way."""

from datetime import timedelta

from portal.access import groups, rights
from portal.demo.community import Community
from portal.invitations import access_reviews, actions, create, rules
from portal.invitations.create import Offer
from portal.invitations.resources import Resource
from portal.models import Level, Role, RoleId, clock
from portal.models.invitations import InvitationType as Type


@clock.backdated(timedelta(days=2))
def play(c: Community) -> None:
    products, categories = Resource("product"), Resource("category")
    about = "They count the shelves each quarter and keep the categories in order."
    team = groups.create("Stocktakers", actor=c["ada"], description=about)
    rights.grant(team, "category", Level.EDITOR, actor=c["ada"], valid_to="60d")
    rules.change(Resource(group=team), {"workflow": "add_and_inform"}, actor=c["ada"])
    joining = Offer(Type.INVITE, Resource(group=team), duration="45d")
    create.create_many(joining, "tomas, yuki", actor=c["ada"])

    why = "I take in the Friday delivery and could correct the stock myself."
    create.create(Offer(Type.REQUEST, products, Level.EDITOR, "30d", note=why), actor=c["pia"])
    c.wait(hours=9)
    welcome = "You know the cheeses better than any of us."
    outsider = Offer(
        Type.INVITE, products, Level.EDITOR, "30d", message=welcome, note="Our new dairy."
    )
    create.create(outsider, actor=c["edda"], email="dairy@example.org")
    bakery = Resource("category", c.categories["Bakery"])
    ask = "Would you look after your shelf?"
    shelf = Offer(Type.INVITE, bakery, Level.EDITOR, "90d", message=ask)
    create.create(shelf, actor=c["ada"], user="bruno")
    support = Resource(role=Role.get_by_id(RoleId.SUPPORT))
    help_desk = Offer(Type.INVITE, support, message="Would you help members with their accounts?")
    create.create(help_desk, actor=c["ada"], email="helpdesk@example.org")
    c.wait(hours=14)
    too_much = create.create(Offer(Type.REQUEST, categories, Level.ADMIN), actor=c["tomas"])
    actions.reject(too_much.id, actor=c["ada"], message="The group's right is enough for that.")

    rules.change(products, {"review_days": 90}, actor=c["ada"])
    access_reviews.start(products, actor=c["ada"])
