"""A statement office for tests: its people, its text blocks, and statements at any task."""

import io
from email.message import EmailMessage

import pypdf

from portal.access import groups
from portal.models.statements import Task
from portal.statements import claims, definition_versions, departments, details, letters, workflow
from portal.statements.permissions import Role
from tests.support.factories import OPERATOR, make_user, reload

DEFINITION = {
    "groups": [
        {
            "name": "Gas",
            "blocks": [
                {
                    "id": "intro",
                    "text": "You asked about <t:title>.",
                    "requires": [],
                    "excludes": [],
                },
                {"id": "gas-none", "text": "We have no gas mains.", "requires": [], "excludes": []},
                {
                    "id": "gas-1",
                    "text": "We run a *gas main* in <t:city>. Call <f:contact> before <d:start>.",
                    "requires": [{"type": "and", "ids": ["intro"]}],
                    "excludes": ["gas-none"],
                },
            ],
        },
        {
            "name": "Water",
            "blocks": [
                {"id": "water", "text": "Our pipe is <s:size>.", "requires": [], "excludes": []}
            ],
        },
    ],
    "selects": {"size": {"s": "small", "l": "_large_"}},
}
DETAILS = {
    "title": "Mill Lane",
    "received_on": "2020-03-02",
    "due_on": "2020-04-01",
    "city": "Nether Combe",
    "contact_name": "Imogen Tarr",
    "contact_street": "1 Market Square",
    "contact_postal_code": "ZZ2 1AA",
    "contact_city": "Upper Combe",
    "contact_email": "planning@example.org",
}


def join(user, *names):
    for name in names:
        groups.add(groups.named(name), user, actor=OPERATOR)
    return user


def staff(name, *names):
    return join(make_user(name), Role.ACCESS, *names)


def block(name, **values):
    given = {key.replace("_", ":"): value for key, value in values.items()}
    return {"type": "block", "textblockId": name} | ({"placeholderValues": given} if given else {})


def text(wording):
    return {"type": "text", "replacement": wording}


def request_mail(subject="Mill Lane", message_id="<plan@example.org>", **files):
    mail = EmailMessage()
    mail["From"], mail["Subject"] = "Imogen Tarr <planning@example.org>", subject
    if message_id:
        mail["Message-ID"] = message_id
    mail.set_content("Are you affected?")
    for name, content in files.items():
        mail.add_attachment(content, "application", "pdf", filename=f"{name}.pdf")
    return mail.as_bytes(policy=mail.policy.clone(linesep="\r\n"))


def text_in(pdf):
    pages = pypdf.PdfReader(io.BytesIO(pdf)).pages
    return " ".join(" ".join(page.extract_text() for page in pages).split())


class Office:
    def __init__(self, official=None, approver=None):
        for name in ("Gas", "Water"):
            groups.create(name, actor=OPERATOR)
        departments.choose(["Gas", "Water"], actor=OPERATOR)
        definition_versions.save(DEFINITION, actor=OPERATOR)
        self.official = join(official or make_user("olga"), Role.ACCESS, Role.OFFICIAL)
        self.approver = join(approver or make_user("arno"), Role.ACCESS, Role.APPROVER)

    def at(self, task, *, mail_id=None, positions=None, **raw):
        """A statement that has just reached a task. Its official holds the claim, if they can."""
        raw = {**DETAILS, "departments": ["Gas", "Water"], **raw}
        statement = details.start(raw, actor=self.official, mail_id=mail_id, positions=positions)
        if task == Task.NEGATIVE_RESPONSE:
            statement = workflow.decline(statement.id, statement.task, actor=self.official)
        return self.carry(statement, task)

    def carry(self, statement, task):
        while (statement := self.claimed(reload(statement))).task != task:
            workflow.complete(statement.id, statement.task, actor=statement.claimant)
        return statement

    def claimed(self, statement):
        actor = self.approver if statement.task is Task.APPROVE else self.official
        return claims.claim(statement.id, statement.task, actor=actor)

    def write(self, statement, *entries):
        letters.save(statement.id, statement.task, {"blocks": list(entries)}, actor=self.official)
