from datetime import timedelta

from playwright.sync_api import expect

from portal import settings
from portal.models import Product, Reward
from portal.moderation import decisions, record_changes
from portal.policy.transaction import writing
from tests.support.commands import steward
from tests.support.factories import OPERATOR, propose, reload


def test_one_preview_and_one_confirmation_undo_a_trusted_accounts_damage(
    clock, browse, editor, moderator, tmp_path
):
    settings.change({"daily_points": 1000}, actor=OPERATOR)
    with writing(OPERATOR):
        for number in range(16):
            submission = record_changes.create("product", {"name": f"Good {number}"}, actor=editor)
            decisions.confirm(submission.id, actor=moderator)
    (file := tmp_path / "goods.csv").write_text(
        "name,stock\n" + "".join(f"Thing {number},5\n" for number in range(200))
    )
    steward("import", "product", file)
    products = list(Product.select().where(Product.stock == 5).order_by(Product.id))
    clock.shift(3600)
    since = reload(submission).status_at.replace(tzinfo=None)
    with writing(OPERATOR):
        spoiled = [propose(product, editor, stock=666) for product in products]
        assert Product.select().where(Product.stock == 666).count() == 200
        for submission in spoiled[::4]:
            decisions.confirm(submission.id, actor=moderator)
        for product in products[::10]:
            propose(product, moderator, stock=7)
    assert reload(editor).reward_points == 80 + 100

    page = browse(moderator)
    page.goto(f"/submissions/{spoiled[1].id}")
    page.get_by_role("link", name="Undo the work of edda").click()
    page.get_by_label("Submitted from").fill(f"{since + timedelta(minutes=30):%Y-%m-%dT%H:%M}")
    page.get_by_role("button", name="Preview").click()
    expect(page.locator(".figures span")).to_have_text(
        ["180 to restore", "20 changed by others since", "100 points to take back"]
    )
    page.get_by_label("Reason").fill("The account was taken over.")
    page.get_by_role("button", name="Undo 200 submissions").click(timeout=120_000)
    expect(page.locator(".figures span")).to_have_text(
        ["180 restored", "20 changed by others since", "100 points taken back"]
    )
    expect(page.get_by_text("Changed since, and kept: Stock.")).to_have_count(20)

    assert [reload(each).stock for each in products] == [7, *[5] * 9] * 20
    assert reload(editor).reward_points == 80
    assert Reward.select().where(Reward.reversal).count() == 50
