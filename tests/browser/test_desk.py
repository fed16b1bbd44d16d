from decimal import Decimal

from playwright.sync_api import expect

from portal.models import CreditTransaction, Message, Review, Reward, State
from tests.support.factories import make_product, propose, reload


def cases_by(editor, count):
    return [propose(make_product(f"Thing {n}"), editor, stock=1) for n in range(count)]


def wait_for_case(page, title):
    expect(page.get_by_role("heading", level=1)).to_have_text(title)
    page.wait_for_load_state()


def test_the_dialogue_about_a_contribution(browse, member, moderator):
    author, desk = browse(member), browse(moderator)
    author.get_by_role("link", name="Report work").click()
    author.get_by_label("What was done").fill("Painted the <script>fence</script>")
    author.get_by_label("Amount").fill("200")
    author.get_by_role("button", name="Submit").click()
    bubble = author.locator("[data-bubble] .bi-chat-fill")
    expect(bubble).to_have_css("color", "rgb(173, 181, 189)")

    desk.goto("/queue/")
    desk.get_by_role("button", name="Take", exact=True).click()
    expect(desk.get_by_text("You hold this case.")).to_be_visible()
    expect(desk.get_by_text("Painted the <script>fence</script>")).to_be_visible()
    desk.wait_for_load_state()
    desk.keyboard.press("q")
    desk.keyboard.type("Did it really take ten hours?")
    desk.keyboard.press("Control+Enter")
    expect(desk.locator("[data-status]")).to_have_text("In progress")

    author.reload()
    expect(bubble).to_have_css("color", "rgb(39, 87, 201)")
    expect(author.locator("[data-bubble]")).to_contain_text("1 unread")
    expect(author.get_by_label("An answer is awaited")).to_be_visible()
    author.locator("[data-unfold]").click()
    expect(author.get_by_text("Did it really take ten hours?")).to_be_visible()
    expect(author.locator("[data-bubble]")).not_to_contain_text("unread")
    author.get_by_label("Write a message").fill("No, two. Sorry!")
    author.get_by_role("button", name="Send").click()
    expect(author.locator("[data-status]")).to_have_text("Pending")
    author.get_by_role("link", name="Edit").click()
    author.get_by_label("Amount").fill("40")
    author.get_by_role("button", name="Save").click()
    expect(author.locator(".message")).to_contain_text(["Sorry!", "ten hours", "Amount: 200.00"])
    expect(author.locator(".message").last).to_contain_class("history")

    desk.get_by_label("Message on confirming").fill("A lovely fence. Thank you!")
    desk.get_by_role("button", name="Confirm").click()
    expect(desk.get_by_role("alert")).to_contain_text("now at version 2")
    desk.get_by_role("button", name="Confirm").click()
    expect(desk.get_by_text("Nothing waits for you")).to_be_visible()

    author.reload()
    expect(author.locator(".message").first).to_contain_text("A lovely fence. Thank you!")
    assert [each.amount for each in CreditTransaction.select()] == [Decimal(40)]
    assert [each.points for each in Reward.select()] == [3]


def test_twenty_cases_take_one_key_press_each(browse, editor, moderator):
    submissions, page = cases_by(editor, 20), browse(moderator)
    page.keyboard.press("n")
    for number, submission in enumerate(submissions):
        wait_for_case(page, submission.title)
        page.keyboard.press("cd"[number % 2])
    expect(page.get_by_text("Nothing waits for you")).to_be_visible()
    assert [reload(each).status for each in submissions] == [State.CONFIRMED, State.DENIED] * 10


def test_reviewers_score_with_the_digits(browse, editor, reviewers):
    submissions, page = cases_by(editor, 3), browse(reviewers[0])
    page.keyboard.press("n")
    for submission, key in zip(submissions, "190", strict=True):
        wait_for_case(page, submission.title)
        page.keyboard.press(key)
    expect(page.get_by_text("You have scored everything")).to_be_visible()
    assert [each.score for each in Review.select().order_by(Review.id)] == [1, 9, 10]


def test_the_list_is_walked_selected_and_decided_by_keys(browse, editor, moderator):
    submissions, page = cases_by(editor, 3), browse(moderator)
    page.goto("/queue/")
    for key in "jxjjkjxd":
        page.keyboard.press(key)
    wait_for_case(page, "Deny 2 cases")
    expect(page.get_by_role("button", name="Deny 2 cases")).to_be_focused()
    page.keyboard.press("Enter")
    wait_for_case(page, "2 cases denied")
    assert [reload(each).status for each in submissions] == [
        State.DENIED,
        State.PENDING,
        State.DENIED,
    ]


def test_keys_are_idle_while_typing_and_can_be_turned_off(browse, editor, moderator):
    first, second, third = cases_by(editor, 3)
    page = browse(moderator)
    page.goto("/queue/")
    page.keyboard.press("/")
    page.keyboard.type("nj")
    expect(page.get_by_label("Search", exact=True)).to_have_value("nj")
    page.keyboard.press("Escape")
    page.keyboard.press("n")
    for submission, key in ((first, "j"), (second, "k")):
        wait_for_case(page, submission.title)
        page.keyboard.press(key)
    wait_for_case(page, first.title)
    page.keyboard.press("D")
    page.keyboard.type("Counted again: no")
    page.keyboard.press("Control+Enter")
    wait_for_case(page, second.title)
    assert Message.get(submission=first).text == "Counted again: no"
    assert reload(first).status is State.DENIED
    page.keyboard.press("?")
    page.get_by_label("Use keys in this browser").uncheck()
    page.keyboard.press("Escape")
    page.keyboard.press("c")
    page.get_by_role("button", name="Previous").click()
    wait_for_case(page, third.title)
    assert reload(second).status is State.PENDING


def test_a_conflict_is_settled_by_choosing_for_the_field(browse, editor, moderator, product):
    submission = propose(product, editor, price="3", stock=1, name="Rolled oats")
    propose(product, moderator, price="5", stock=2)
    page = browse(moderator)
    page.goto(f"/submissions/{submission.id}")
    expect(page.locator(".conflict").first).to_contain_text("by mona, 1 minute ago")
    page.get_by_label("Keep the present value: 5.00").check()
    page.get_by_label("Take the proposal: 1").check()
    page.get_by_label("Name", exact=True).uncheck()
    page.get_by_role("button", name="Confirm").click()
    expect(page.get_by_text("Nothing waits for you")).to_be_visible()
    assert (reload(product).name, reload(product).price, reload(product).stock) == ("Oats", 5, 1)
