"""The editor is an official, also in a department; the reviewer is an approver."""

import base64
import json

from portal.core import config
from portal.statements import attachments, inbox, layout, pdf
from portal.statements.permissions import Role
from tests.routes.table import ADMIN, EDITOR, REVIEWER, delete, form, get, listing, patch, post
from tests.support.factories import OPERATOR
from tests.support.statements import DEFINITION, Office, join, request_mail


def prepare(world):
    # Mails only reach the outbox here, so nothing ever connects to this.
    config.current().statement_smtp_url = "smtps://mail.invalid"
    editor = world.people["editor"]
    office = Office(editor, world.people["reviewer"])
    join(editor, Role.DIVISION, "Gas")
    world.request, world.junk, taken = (
        inbox.add(request_mail(subject, plan=b"%PDF"), actor=OPERATOR)[0].id for subject in "abc"
    )
    inbox.discard(world.junk, actor=editor)
    world.entering = office.at("enter-details").id
    world.drafting = office.at("draft", mail_id=taken, positions=[]).id
    world.contributing = office.at("contribute").id
    world.approving = office.at("approve", departments=[]).id
    world.dispatching = office.at("dispatch", departments=[]).id
    world.attached = attachments.add(world.drafting, "draft", "a.txt", b"a", actor=editor).id


def in_base64(content):
    return base64.b64encode(content).decode()


READERS, INBOX = ADMIN | EDITOR | REVIEWER, ADMIN | EDITOR
ONE, DRAFT = "/statements/{drafting}", "/statements/{drafting}/draft"
BLOCKS = "/statement-setup/text-blocks"
API = "/api/v1/process/statements"
API_ONE, API_DRAFT = f"{API}/{{drafting}}", f"{API}/{{drafting}}/task/draft"

ROUTES = [
    *listing("inbox", INBOX, "{request}"),
    *get("/inbox/{request}/attachments/1", INBOX),
    *post("/inbox/{request}/discard", EDITOR),
    *post("/inbox/{junk}/restore", EDITOR),
    *post("/inbox/add", EDITOR),
    *listing("statements", READERS, None),
    *form("/statements/new/?mail={request}", EDITOR, title="A", received_on="2020-01-01"),
    *get(ONE, READERS),
    *get(f"{ONE}/letter", READERS),
    *get(f"{ONE}/attachments/{{attached}}", READERS),
    *get("/statements/{dispatching}/bundle", READERS),
    *form(f"{DRAFT}/notice", READERS),
    *form(f"{DRAFT}/details", EDITOR, title="B", received_on="2020-01-01", due_on="2020-01-02"),
    *form(f"{DRAFT}/text", EDITOR, do="save", entry="a", **{"a.kind": "text", "a.text": "A"}),
    *post(f"{DRAFT}/claim", EDITOR),
    *post(f"{DRAFT}/release", EDITOR),
    *post(f"{DRAFT}/complete", EDITOR),
    *post(f"{DRAFT}/comment", EDITOR, text="A"),
    *post(f"{DRAFT}/attachments", EDITOR),
    *post(f"{DRAFT}/attachments/from-mail", EDITOR, position="1", name="plan.pdf"),
    *post(f"{DRAFT}/attachments/{{attached}}", EDITOR, remove="1"),
    *post("/statements/{contributing}/contribute/done", EDITOR, department="Gas"),
    *post("/statements/{approving}/approve/comment", REVIEWER, text="A", send_back="1"),
    *form("/statement-setup/", ADMIN, departments="Gas"),
    *form("/statement-setup/letter", ADMIN, layout=lambda world: json.dumps(layout.DEFAULT)),
    *post("/statement-setup/letter/reset", ADMIN),
    *get("/statement-setup/letter/letterhead", ADMIN),
    *get("/statement-setup/letter/sample", ADMIN),
    *get("/statement-setup/notifications", ADMIN),
    *form("/statement-setup/notifications/draft", ADMIN, circles="officials", subject="A"),
    *get(f"{BLOCKS}/", ADMIN),
    *get(f"{BLOCKS}/export", ADMIN),
    *form(f"{BLOCKS}/import", ADMIN, json=lambda world: json.dumps(DEFINITION)),
    *post(f"{BLOCKS}/restore", ADMIN, version="1"),
    *post(f"{BLOCKS}/arrange", ADMIN, group="0", block="1", do="up", base="2"),
    *form(f"{BLOCKS}/group", ADMIN, name="Power"),
    *form(f"{BLOCKS}/block?group=0", ADMIN, id="new", text="A", excludes="intro"),
    *form(f"{BLOCKS}/selects", ADMIN, name="depth", text="a = b"),
    *get("/api/v1/inbox", INBOX),
    *post("/api/v1/inbox", EDITOR, content=in_base64(request_mail())),
    *get("/api/v1/inbox/{request}", INBOX),
    *get("/api/v1/inbox/{request}/attachments/1", INBOX),
    *post("/api/v1/inbox/{request}/discard", EDITOR),
    *post("/api/v1/inbox/{junk}/restore", EDITOR),
    *get(API, READERS),
    *post(API, EDITOR, title="A", departments=["Gas"], contact_email="a@example.org"),
    *(
        route
        for path in (
            *("", "/history", "/comments", "/letter", "/attachments", "/attachments/{attached}"),
            *("/workflow/textconfiguration", "/workflow/textarrangement", "/workflow/preview"),
        )
        for route in get(API_ONE + path, READERS)
    ),
    *get(f"{API}/{{dispatching}}/bundle", READERS),
    *post(f"{API_DRAFT}/claim", EDITOR),
    *post(f"{API_DRAFT}/release", EDITOR),
    *post(f"{API_DRAFT}/complete", EDITOR),
    *patch(f"{API_DRAFT}/details", EDITOR, city="A"),
    *post(f"{API_DRAFT}/comments", EDITOR, text="A"),
    *post(f"{API_DRAFT}/workflow/textarrangement", EDITOR, blocks=[{"type": "newline"}]),
    *post(f"{API_DRAFT}/attachments", EDITOR, name="b.txt", content="Yg=="),
    *post(f"{API_DRAFT}/attachments/from-mail", EDITOR, position=1, name="plan.pdf"),
    *patch(f"{API_DRAFT}/attachments/{{attached}}", EDITOR, enclosed=True),
    *delete(f"{API_DRAFT}/attachments/{{attached}}", EDITOR),
    *post(f"{API}/{{entering}}/task/enter-details/decline", EDITOR),
    *post(f"{API}/{{contributing}}/task/contribute/done", EDITOR, department="Gas"),
    *post(f"{API}/{{approving}}/task/approve/send-back", REVIEWER, text="A"),
    *post(f"{API}/{{dispatching}}/task/dispatch/mark-sent", EDITOR),
    *post(f"{API}/{{dispatching}}/task/dispatch/send", EDITOR),
    *form("/api/v1/admin/text", ADMIN, groups=[]),
    *get("/api/v1/admin/text/versions", ADMIN),
    *form("/api/v1/admin/letter/layout", ADMIN, **layout.DEFAULT),
    *form(
        "/api/v1/admin/letter/letterhead",
        ADMIN,
        name="a.pdf",
        content=lambda world: in_base64(pdf.plain_letterhead()),
    ),
    *delete("/api/v1/admin/letter", ADMIN),
    *get("/api/v1/admin/letter/sample", ADMIN),
    *form("/api/v1/admin/departments", ADMIN, names=["Gas"]),
    *get("/api/v1/admin/task-notifications", ADMIN),
    *patch("/api/v1/admin/task-notifications/draft", ADMIN, subject="A"),
]
