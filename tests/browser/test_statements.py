# ruff: noqa: F811 (fixtures are imported, and then named as arguments)
from playwright.sync_api import expect

from portal.models.statements import Statement
from portal.statements import claims, letters
from portal.statements.permissions import Role
from tests.support.imap import imap_server, mailbox  # noqa: F401
from tests.support.mail import authority, statement_smtp  # noqa: F401
from tests.support.statements import Office, request_mail, staff, text_in


def press(page, name):
    page.get_by_role("button", name=name).click()


def follow(page, name):
    page.get_by_role("main").get_by_role("link", name=name).click()


def claim_and_edit(page):
    page.goto("/statements/?show=mine")
    follow(page, "Mill Lane")
    press(page, "Claim this task")
    follow(page, "Edit the text")


def entry(page, name):
    return page.locator("[data-entries] > li").filter(has=page.get_by_text(name, exact=True))


def add(page, name):
    page.locator(f"[value='add:block:{name}']").click()
    expect(entry(page, name)).to_be_visible()
    return entry(page, name)


def test_from_a_request_in_the_mailbox_to_the_reply(browse, mailbox, statement_smtp):
    office = Office()
    people = (
        office.official,
        staff("greta", Role.DIVISION, "Gas"),
        staff("wanda", Role.DIVISION, "Water"),
    )
    official, gas, water, approver = map(browse, (*people, office.approver))
    mailbox.deliver(request := request_mail(plan=b"%PDF the plan"))

    official.goto("/inbox/")
    follow(official, "Mill Lane")
    follow(official, "Start a statement")
    typed = {"Due": "2099-01-01", "City": "Nether Combe", "Street and number": "1 Market Square"}
    for label, value in (typed | {"Postal code": "ZZ2 1AA", "Town": "Upper Combe"}).items():
        official.get_by_label(label, exact=True).fill(value)
    official.get_by_label("Gas").check()
    official.get_by_label("Water").check()
    press(official, "Start the statement")
    expect(official.locator("#attachments")).to_contain_text("plan.pdf")
    assert (mailbox.mails("INBOX"), mailbox.mails("PROCESSED")) == ([], [request])
    press(official, "Begin the draft")
    press(official, "Pass to the departments")
    expect(official.locator("[aria-current=step]")).to_have_text("Contribute")

    claim_and_edit(gas)
    block = add(gas, "gas-1")
    expect(block).to_contain_text("Needs “intro” before it.")
    block.get_by_label("contact").fill("our *depot*")
    block.get_by_label("start").fill("2027-03-01")
    expect(gas.locator("#preview")).to_contain_text("Call our depot before 1 March 2027.")
    press(gas, "Save")
    press(gas, "Gas is done")
    expect(gas.locator("#task")).to_contain_text("This waits for the departments.")

    claim_and_edit(water)
    add(water, "water").get_by_label("size").select_option("l")
    press(water, "Save")
    pipes = {"name": "pipes.txt", "mimeType": "text/plain", "buffer": b"pipes"}
    water.get_by_label("Files to attach").set_input_files(pipes)
    water.get_by_label("Send these with the letter").check()
    water.get_by_role("button", name="Attach", exact=True).click()
    expect(water.locator("#attachments")).to_contain_text("Goes with the letter")
    press(water, "Water is done")
    expect(water.locator("[aria-current=step]")).to_have_text("Finalise")

    official.reload()
    press(official, "Claim this task")
    press(official, "Hand in for approval")
    expect(entry(official, "gas-1")).to_contain_text("Needs “intro” before it.")
    add(official, "intro").get_by_role("button", name="Move intro up").focus()
    official.keyboard.press("Enter")
    official.keyboard.press("Alt+ArrowUp")
    expect(entry(official, "gas-1")).not_to_contain_text("Needs")
    top = {"x": 40, "y": 5}
    entry(official, "water").locator(".grip").drag_to(entry(official, "gas-1"), target_position=top)
    expect(official.locator("#preview")).to_contain_text("Mill Lane. Our pipe is large. We run")
    press(official, "Save")
    press(official, "Hand in for approval")
    expect(official.locator("[aria-current=step]")).to_have_text("Approve")

    approver.goto(Statement.get().path)
    press(approver, "Claim this task")
    approver.get_by_label("Your comment").fill("Please thank them.")
    press(approver, "Send back with this comment")
    expect(approver.locator("[aria-current=step]")).to_have_text("Finalise")

    claim_and_edit(official)
    official.get_by_role("button", name="Free text", exact=True).click()
    expect(official.locator("[data-entries] > li")).to_have_count(6)
    official.keyboard.type("Thank you.")
    press(official, "Save")
    expect(official.locator("#comments")).to_contain_text("Please thank them.")
    press(official, "Hand in for approval")
    expect(official.locator("[aria-current=step]")).to_have_text("Approve")

    approver.reload()
    press(approver, "Claim this task")
    with approver.expect_download() as download:
        approver.locator("#letter").get_by_role("link", name="PDF").click()
    press(approver, "Approve")
    expect(approver.locator("[aria-current=step]")).to_have_text("Dispatch")

    official.reload()
    press(official, "Claim this task")
    press(official, "Send by e-mail")
    expect(official.locator("#task")).to_contain_text("The mail is on its way.")
    (reply,) = statement_smtp.to("planning@example.org")
    assert (reply.sender, reply["Subject"]) == ("statements@example.org", "Re: Mill Lane")
    assert reply["In-Reply-To"].strip() == "<plan@example.org>"
    letter, enclosure = reply.iter_attachments()
    assert letter.get_content() == download.value.path().read_bytes()
    assert enclosure.get_filename() == "pipes.txt"
    assert (
        "You asked about Mill Lane. Our pipe is large. We run a gas main in Nether Combe. "
        "Call our depot before 1 March 2027. Thank you."
    ) in text_in(letter.get_content())
    official.reload()
    expect(official.locator("#task")).to_contain_text("Finished")


def test_an_editor_whose_claim_is_taken_turns_into_a_notice(browse):
    office = Office()
    statement, page = office.at("draft"), browse(office.official)
    page.goto(f"{statement.path}/draft/text")
    claims.claim(statement.id, "draft", actor=staff("otto", Role.OFFICIAL), take_over=True)
    page.get_by_role("textbox", name="Free text").first.fill("Not to be lost")
    expect(page.locator("#claim-notice")).to_contain_text("otto now holds the claim")
    expect(page.get_by_role("button", name="Save", exact=True)).to_be_hidden()
    press(page, "Take it over and save")
    expect(page.locator("#letter")).to_contain_text("Not to be lost")
    assert letters.draft_of(statement).passages[0].lines[0].text == "Not to be lost"
