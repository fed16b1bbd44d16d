"""Two weeks in the life of the sample community, played through the real write path."""

import secrets
from datetime import timedelta
from typing import Any, NamedTuple

from portal.access import rights
from portal.accounts import details, users
from portal.core import discovery
from portal.demo.catalogue import CATEGORIES, PRODUCTS
from portal.models import Agent, Level, Submission, User, clock, now
from portal.moderation import contributions, decisions, exams, record_changes, reviews, threads
from portal.moderation.jobs import examine_overdue

# Username, name, role, and for those who can sign in, what to try.
PEOPLE = [
    ("ada", "Ada Whitlock", "admin", "grant a right; change the settings"),
    ("mona", "Mona Achterberg", "moderator", "open the queue and press n"),
    ("rafi", "Rafi Okonedo", "reviewer", "score proposals with the digit keys"),
    ("sam", "Sam Lindqvist", "support", "confirm contributions; edit a member"),
    ("edda", "Edda Marsh", "user", "an editor: change a price; answer a question"),
    ("bruno", "Bruno Castell", "business", "edit the one product he has a right on"),
    ("pia", "Pia Novak", "private", "report work done"),
    ("milo", "Milo Ferreira", "moderator", None),
    ("runa", "Runa Hale", "reviewer", None),
    ("ravi", "Ravi Thornton", "reviewer", None),
    ("tomas", "Tomas Brandt", "user", None),
    ("yuki", "Yuki Adair", "user", None),
]


class Account(NamedTuple):
    role: str
    username: str
    password: str
    suggestion: str


class Community:
    """The people and products by their short names, and the steps that the story is told in."""

    def __init__(self) -> None:
        self.people: dict[str, User] = {}
        self.accounts: list[Account] = []
        self.categories: dict[str | None, str | None] = {None: None}
        self.products: dict[str, str] = {}

    def __getitem__(self, username: str) -> User:
        clock.advance(timedelta(minutes=23))
        return self.people[username]

    def wait(self, **span: float) -> None:
        clock.advance(timedelta(**span))

    def join(self, username: str, name: str, label: str, tip: str | None, **more: str) -> User:
        """Add a person. With a `tip` of what to try, they can sign in and are listed as `label`."""
        password = secrets.token_urlsafe(12) if tip else None
        self.people[username] = add_user(username, name, password, **more)
        if password and tip:
            self.accounts.append(Account(label, username, password, tip))
        return self.people[username]

    def change(self, who: str, product: str, why: str | None = None, **raw: Any) -> Submission:
        key = self.products[product]
        return record_changes.update("product", key, raw, actor=self[who], comment=why)

    def score(self, submission: Submission, **scores: int) -> None:
        for who, points in scores.items():
            reviews.score(submission.id, points, actor=self[who])

    def report(self, who: str, memo: str, amount: str) -> Submission:
        yesterday = now().date() - timedelta(days=1)
        return contributions.contribute(memo, amount, yesterday, actor=self[who])


def build() -> list[Account]:
    """Fill an empty portal. Returns one account for each role, with a random password.

    After the core's story, each module here with a `play(community)` adds its own.
    """
    with clock.backdated(timedelta(days=14)):
        community = Community()
        _add_people(community)
        _stock_the_shelves(community)
        _grant_rights(community)
        _decided_submissions(community)
        _waiting_submissions(community)
    for module in discovery.modules_in("portal.demo"):
        if hasattr(module, "play"):
            module.play(community)
    examine_overdue()
    return community.accounts


def add_user(username: str, name: str, password: str | None = None, **more: str) -> User:
    first_name, last_name = name.split()
    raw = {"username": username, "email": f"{username}@example.org", **more}
    raw |= {"first_name": first_name, "last_name": last_name}
    return users.add(raw, actor=Agent.OPERATOR, password=password)


def _add_people(c: Community) -> None:
    for username, name, role, suggestion in PEOPLE:
        c.join(username, name, role, suggestion, role=role)
    street = {"street": "Mill Lane", "house_number": "4", "postal_code": "ZZ1 4ML"}
    details.addresses.add({**street, "locality": "Nether Combe", "country": "GB"}, actor=c["bruno"])
    details.attributes.add({"key": "company", "value": "Castell's Bakehouse"}, actor=c["bruno"])


def _stock_the_shelves(c: Community) -> None:
    ada = c["ada"]
    for name, (parent, description) in CATEGORIES.items():
        raw = {"name": name, "parent": c.categories[parent], "description": description}
        c.categories[name] = record_changes.create("category", raw, actor=ada).key
    for category, goods in PRODUCTS.items():
        for number, (name, price, stock, description) in enumerate(goods, start=101):
            product = {"sku": f"{category[:3].upper()}-{number}", "name": name, "price": price}
            more = {"stock": stock, "description": description, "category": c.categories[category]}
            created = record_changes.create("product", product | more, actor=ada)
            c.products[name.partition(",")[0]] = str(created.key)


def _grant_rights(c: Community) -> None:
    for who, target, length, reason in (
        ("edda", "product", "90d", "Keeps the price list."),
        ("edda", "category", "90d", "Keeps the price list."),
        ("tomas", "product", "30d", "Helps with the stocktake."),
        ("yuki", "product", "16d", "Checks the descriptions."),
        ("pia", "product", "1d", "Covered one delivery day."),
    ):
        rights.grant(c[who], target, Level.EDITOR, actor=c["ada"], valid_to=length, reason=reason)
    loaf = c.products["Sourdough loaf"]
    rights.grant(c["bruno"], "product", Level.EDITOR, actor=c["ada"], key=loaf, reason="Bakes it.")


def _decided_submissions(c: Community) -> None:
    oats = c.change("edda", "Rolled oats", "The mill's new list.", price="2.55")
    c.score(oats, rafi=9, runa=8, ravi=10)
    decisions.confirm(c.change("pia", "Eggs", stock=60).id, actor=c["mona"])
    c.wait(days=1)
    c.score(c.change("tomas", "Filter coffee", price="0.69"), rafi=1, runa=2, ravi=1)
    decisions.confirm(c.change("tomas", "Chickpeas", stock=31).id, actor=c["milo"])
    renamed = c.change("yuki", "Oatcakes", name="Best oatcakes ever")
    decisions.deny(renamed.id, actor=c["mona"], message="Names stay plain, with the weight.")
    c.wait(days=1)
    decisions.confirm(c.change("edda", "Whole milk", price="1.50").id, actor=c["mona"])
    unloaded = c.report("pia", "Unloaded the Friday delivery, two hours.", "40")
    decisions.confirm(unloaded.id, actor=c["sam"])
    decisions.confirm(c.report("edda", "Repainted the shop sign.", "70").id, actor=c["mona"])
    c.change("mona", "Dish brush", "Sold out until spring.", active=False)


def _waiting_submissions(c: Community) -> None:
    c.wait(days=1)
    c.change("tomas", "Pearl barley", "Counted twice.", stock=12)
    c.wait(days=7.5)
    honey = c.change("edda", "Heather honey", "A poor summer for bees.", price="9.50")
    c.score(honey, runa=8, ravi=3, yuki=7)
    asked = c.change("edda", "Ewe's cheese", price="6.90")
    threads.write(asked.id, "That is a big step. Is it on the invoice?", actor=c["mona"])
    c.wait(days=1)
    c.change("tomas", "Apple juice", price="3.50", stock=58)
    c.change("milo", "Apple juice", "As agreed with the press.", price="3.40")
    jam = "Made with fruit from the community orchard. May contain stones."
    typo = c.change("yuki", "Damson jam", "A typo, and the label's warning.", description=jam)
    c.score(typo, runa=9, ravi=9)
    c.report("pia", "Sorted and took back the empty bottles, an hour and a half.", "30")
    talked = c.report("yuki", "Wrote the members' newsletter.", "120")
    threads.write(talked.id, "How many hours did it take?", actor=c["sam"])
    threads.write(talked.id, "Four, with the photos. I have corrected the amount.", actor=c["yuki"])
    contributions.revise(talked.id, {"amount": "80"}, actor=c["yuki"])
    threads.write(talked.id, "That is about what the last one took.", actor=c["sam"], note=True)
    c.wait(days=1)
    c.change("edda", "Salted butter", price="3.45")
    c.change("tomas", "Salted butter", "Seen on the shelf label.", price="3.40")
    chutney = {"name": "Plum chutney, 280 g", "sku": "PRE-105", "price": "4.10", "stock": 18}
    chutney["category"] = c.categories["Preserves"]
    record_changes.create("product", chutney, actor=c["edda"])
    gone = c.products["Beeswax candles"]
    record_changes.delete("product", gone, actor=c["tomas"], comment="The maker has moved away.")
    doubted = c.change("yuki", "Spelt flour", description="Stone ground, wholemeal. Gluten free.")
    doubt = "Spelt has gluten. Please check with the mill."
    exams.moderate(doubted.id, actor=c["milo"], message=doubt)
    c.change("bruno", "Sourdough loaf", "Flour has gone up.", price="4.30")
    for product, stock in (("Red lentils", 35), ("Brown rice", 17), ("Sauerkraut", 11)):
        c.change("tomas", product, "Stocktake.", stock=stock)
    c.report("tomas", "Counted the stock on Sunday, three hours.", "60")
