"""An editor who has earned trust, spot checks, a revert, and a value changed back and forth."""

from datetime import timedelta

from portal import settings
from portal.access import rights
from portal.demo.community import Community, add_user
from portal.models import Agent, Level, clock
from portal.moderation import decisions, undo
from portal.trust import flags, scores


def play(c: Community) -> None:
    with clock.backdated(timedelta(days=3)):
        c.people["noor"] = add_user("noor", "Noor Haddad", role="user")
        rights.grant(c["noor"], "product", Level.EDITOR, actor=c["ada"], reason="Counts the stock.")
        _earn_trust(c)
        _spot_checks(c)

        for price in ("1.55", "1.50", "1.55"):
            submission = c.change("yuki", "Whole milk", price=price)
            decisions.confirm(submission.id, actor=c["milo"])
        flags.scan(actor=Agent.SYSTEM)
        undo.revert(submission.id, actor=c["mona"], message="The dairy has not changed its price.")
    # The queue goes by number, so the newest submission must not be dated back.
    c.change("noor", "Rolled oats", "The Monday count.", stock=61)


def _earn_trust(c: Community) -> None:
    for stock in range(16):
        product = ("Rolled oats", "Chickpeas", "Eggs", "Filter coffee")[stock % 4]
        decisions.confirm(c.change("noor", product, stock=90 - stock).id, actor=c["mona"])


def _spot_checks(c: Community) -> None:
    usual = scores.Trust.current().spot_check_every
    settings.change({"spot_check_every": 1}, actor=c["ada"])
    c.score(c.change("tomas", "Oatcakes", "Stocktake.", stock=23), rafi=8, runa=9, ravi=8)
    settings.change({"spot_check_every": usual}, actor=c["ada"])
