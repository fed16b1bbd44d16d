"""The shop's co-operative runs a heat network and a well, so the council asks it about plans."""

import io
import secrets
from datetime import timedelta
from email.message import EmailMessage
from email.utils import format_datetime
from typing import Any

from portal.access import groups
from portal.demo.community import Community
from portal.models import Agent, clock, now
from portal.models.statements import Statement
from portal.statements import (
    claims,
    definition_versions,
    departments,
    details,
    dispatch,
    fonts,
    inbox,
    letters,
    stationery,
    workflow,
)
from portal.statements.layout import CM
from portal.statements.permissions import Role

HEAT, WATER = "Heat network", "Water supply"

PEOPLE = [
    ("olga", "Olga Renner", Role.OFFICIAL, None, "start a statement from the inbox"),
    ("henk", "Henk Dalloway", Role.DIVISION, HEAT, None),
    ("wanda", "Wanda Pryce", Role.DIVISION, WATER, "contribute to a statement"),
    ("arno", "Arno Keel", Role.APPROVER, None, "approve a letter, or send it back"),
]

BLOCKS: dict[str, list[dict[str, Any]]] = {
    "General": [
        {"id": "thanks", "text": "Thank you for your request of <t:receiptDate>. We have "
         "compared the plan for <t:city> with the records of our networks."},
        {"id": "no-objection", "text": "On these terms we have *no objection* to the plan.",
         "excludes": ["objection"]},
        {"id": "objection", "text": "We *object* to the plan as it stands, because <f:reason>."},
        {"id": "questions", "text": "If you have questions, call us on <t:phone>."},
    ],
    HEAT: [
        {"id": "heat-none", "text": "We have no heat pipes there.", "excludes": ["heat-main"]},
        {"id": "heat-main", "text": "A *heat main* runs under <f:street>, <s:depth>."},
        {"id": "heat-digging", "text": "Whoever digs there must:\n* tell us by <d:deadline>,\n"
         "* dig by hand within two metres of the pipe,\n* report any damage at once.",
         "requires": [{"type": "and", "ids": ["heat-main"]}]},
    ],
    WATER: [
        {"id": "water-zone", "text": "The site lies in the *protection zone* of our well."},
        {"id": "water-edge", "text": "The site borders on the protection zone of our well."},
        {"id": "water-fuel", "text": "No fuel may be stored there, _not even during the works_.",
         "requires": [{"type": "xor", "ids": ["water-zone", "water-edge"]}]},
    ],
}  # fmt: skip

DEFINITION = {
    "groups": [{"name": name, "blocks": blocks} for name, blocks in BLOCKS.items()],
    "selects": {
        "depth": {"shallow": "less than a metre deep", "deep": "between one and two metres deep"}
    },
    "texts": {"phone": "01632 960 214"},
}

COUNCIL = {
    "type": "Building plan",
    "city": "Nether Combe",
    "contact_organisation": "Combe Valley District Council",
    "contact_street": "1 Market Square",
    "contact_postal_code": "ZZ2 1AA",
    "contact_city": "Upper Combe",
}


def play(c: Community) -> None:
    with clock.backdated(timedelta(days=9)):
        _add_people(c)
        definition_versions.save(DEFINITION, actor=c["ada"])
        stationery.change(actor=c["ada"], letterhead=("co-operative.pdf", _letterhead()))

        mast = _start(c, "Radio mast on Beacon Hill", "PL/114", days=21)
        workflow.decline(mast.id, "enter-details", actor=c["olga"])
        workflow.complete(mast.id, "negative-response", actor=c["olga"])
        claims.claim(mast.id, "approve", actor=c["arno"])
        workflow.complete(mast.id, "approve", actor=c.people["arno"])
        claims.claim(mast.id, "dispatch", actor=c["olga"])
        dispatch.by_post(mast.id, "dispatch", actor=c.people["olga"])
        c.wait(days=2)

        path = _start(c, "Cycle path along the river", "PL/121", days=28)
        workflow.complete(path.id, "enter-details", actor=c.people["olga"])
        _write(c, "olga", path, "draft", "thanks", "heat-none", "no-objection", "questions")
        workflow.complete(path.id, "draft", actor=c.people["olga"])
        workflow.complete(path.id, "finalise", actor=c.people["olga"])
        c.wait(days=2)

        houses = _start(
            c, "Twelve houses at Mill Lane", "PL/127", days=9, departments=[HEAT, WATER]
        )
        workflow.complete(houses.id, "enter-details", actor=c.people["olga"])
        _write(c, "olga", houses, "draft", "thanks")
        workflow.complete(houses.id, "draft", actor=c.people["olga"])
        c.wait(days=1)
        _write(c, "henk", houses, "contribute", "heat-main", "heat-digging")
        remark = "I will enter the deadline once we know when the works begin."
        workflow.comment(houses.id, "contribute", remark, actor=c.people["henk"])
        workflow.mark_done(houses.id, "contribute", actor=c.people["henk"])
        c.wait(days=3)

        _request("Extension of the primary school", "PL/133")
        _receive("Trade Fairs <news@fairs.example>", "Last stands at Pipe Expo", "Book by Friday!")


def _add_people(c: Community) -> None:
    for name in (HEAT, WATER):
        groups.create(name, actor=c["ada"])
    departments.choose([HEAT, WATER], actor=c["ada"])
    for username, name, role, department, suggestion in PEOPLE:
        user = c.join(username, name, role.name.lower(), suggestion)
        for group in filter(None, (Role.ACCESS, role, department)):
            groups.add(groups.named(group), user, actor=c.people["ada"])


def _receive(sender: str, subject: str, text: str, plan: str | None = None) -> int:
    mail = EmailMessage()
    mail["From"], mail["To"], mail["Subject"] = sender, "statements@example.org", subject
    mail["Date"] = format_datetime(now())
    mail["Message-ID"] = f"<{secrets.token_hex(8)}@example.org>"
    mail.set_content(text)
    if plan:
        mail.add_attachment(plan, filename="description of the site.txt")
    return inbox.add(bytes(mail), actor=Agent.OPERATOR)[0].id


def _request(subject: str, reference: str) -> int:
    text = (
        f"Dear Sir or Madam,\n\nThe council is considering application {reference}. Please tell "
        "us within three weeks whether you are affected.\n\nImogen Tarr\nPlanning Office\n"
        "Combe Valley District Council\n1 Market Square, Upper Combe, ZZ2 1AA\n"
    )
    plan = f"{subject}\nNether Combe, application {reference}\n"
    return _receive("Imogen Tarr <planning@council.example.org>", subject, text, plan)


def _start(c: Community, title: str, reference: str, days: int, **more: Any) -> Statement:
    raw = {**COUNCIL, "reference": reference, "due_on": now().date() + timedelta(days), **more}
    return details.start(raw, actor=c["olga"], mail_id=_request(title, reference))


def _write(c: Community, who: str, statement: Statement, task: str, *ids: str) -> None:
    actor, arrangement = c[who], letters.draft_of(statement).arrangement.plain()
    for name in ids:
        given = {"f:street": "Mill Lane", "s:depth": "deep"} if name == "heat-main" else {}
        entry = {"type": "block", "textblockId": name, "addNewline": True}
        arrangement["blocks"].append(entry | {"placeholderValues": given})
    claims.claim(statement.id, task, actor=actor)
    letters.save(statement.id, task, arrangement, actor=actor)


def _letterhead() -> bytes:
    from reportlab.pdfgen.canvas import Canvas

    name, green = "Nether Combe Co-operative", (0.13, 0.4, 0.3)
    address = f"{name} · 2 Mill Lane · Nether Combe · ZZ1 4ML"
    canvas = Canvas(file := io.BytesIO(), (21 * CM, 29.7 * CM))
    for size in (20, 11):
        canvas.setFillColorRGB(*green)
        canvas.rect(0, 29.1 * CM, 21 * CM, CM, stroke=0, fill=1)
        canvas.setFont(fonts.face(bold=True).fontName, size)
        canvas.drawString(2.5 * CM, 27.2 * CM, name)
        canvas.setFillGray(0.35)
        canvas.setFont(fonts.face().fontName, 7.5)
        canvas.drawString(2.5 * CM, 1.6 * CM, f"{address} · 01632 960 214 · statements@example.org")
        canvas.showPage()
    canvas.save()
    return file.getvalue()
