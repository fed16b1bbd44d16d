"""Every cell of the matrix, through the API, against a table that is written out again here."""

from datetime import timedelta

import pytest

from portal.access import groups
from portal.models import now
from portal.models.statements import Statement, StatementFile, Task
from portal.statements import attachments, claims, inbox
from portal.statements.permissions import Role
from tests.support.factories import OPERATOR, make_user
from tests.support.probes import dump, rolled_back
from tests.support.statements import join, request_mail, staff

REQUESTS = {
    "comment": ("POST", "comments", {"text": "Hm."}),
    "details": ("PATCH", "details", {"city": "Elsewhere"}),
    "departments": ("PATCH", "details", {"departments": ["Gas"]}),
    "text": ("POST", "workflow/textarrangement", {"blocks": []}),
    "own attachments": ("POST", "attachments", {"name": "a.txt", "content": "YQ=="}),
    "attachments": ("DELETE", "attachments/{file}", None),
    "complete": ("POST", "complete", None),
    "decline": ("POST", "decline", None),
    "done": ("POST", "done", None),
    "send back": ("POST", "send-back", {"text": "No."}),
    "dispatch": ("POST", "mark-sent", None),
}
EDITS = {"comment", "details", "own attachments", "attachments", "complete"}
EXPECTED = {
    ("enter-details", Role.OFFICIAL): EDITS | {"departments", "decline"},
    ("draft", Role.OFFICIAL): EDITS | {"departments", "text"},
    ("contribute", Role.DIVISION): {"comment", "text", "own attachments", "done"},
    ("contribute", Role.OFFICIAL): {"comment", "complete"},
    ("finalise", Role.OFFICIAL): EDITS | {"text"},
    ("negative-response", Role.OFFICIAL): EDITS | {"text"},
    ("approve", Role.APPROVER): {"comment", "complete", "send back"},
    ("dispatch", Role.OFFICIAL): {"comment", "dispatch"},
}


def person(role):
    return staff(f"only-{role}", "Gas", *({role} - {Role.ACCESS}))


def succeeding(client, requests):
    """The names of the requests that work. Every other one must be a 403."""
    found = set()
    for name, request in requests.items():
        with rolled_back():
            status = client.send(*request).status_code
        assert status < 300 or status == 403, (name, status)
        found |= {name} if status < 300 else set()
    return found


@pytest.mark.parametrize("task", [task for task in Task if task is not Task.FINISHED])
def test_every_cell_with_and_without_the_claim(task, office, api):
    statement = office.at(task)
    file = StatementFile.create(
        statement=statement, name="a", media_type="a/b", size=1, content=b"a", added_by=None
    )
    base = f"/process/statements/{statement.id}/task/{task}"
    requests = {
        name: (method, f"{base}/{path.format(file=file.id)}", body)
        for name, (method, path, body) in REQUESTS.items()
    }
    for role in Role:
        user, expected = person(role), EXPECTED.get((task, role), set())
        client = api(user)
        assert succeeding(client, requests) == set(), role
        claimed = client.post(f"{base}/claim", take_over=True)
        assert claimed.status_code == (200 if expected else 403), role
        # Even a claim that they could never have got must give them nothing.
        Statement.update(claimed_by=user, claimed_until=now() + timedelta(hours=1)).execute()
        assert succeeding(client, requests) == expected, role


def test_what_belongs_to_no_task_goes_by_role(office, api, admin):
    mail = inbox.add(request_mail(), actor=OPERATOR)[0]
    requests = {
        "read": ("GET", f"/process/statements/{office.at('draft').id}"),
        "inbox": ("GET", "/inbox"),
        "discard": ("POST", f"/inbox/{mail.id}/discard"),
        "start": ("POST", "/process/statements", {"title": "New"}),
        "configure": ("POST", "/admin/text", {"groups": []}),
    }
    more = {Role.ADMIN: {"configure"}, Role.OFFICIAL: {"inbox", "discard", "start"}}
    for role in Role:
        assert succeeding(api(person(role)), requests) == {"read", *more.get(role, ())}, role
    assert succeeding(api(admin), requests) == {"read", "inbox", "configure"}
    shut_out = join(make_user("all-but-access"), *(set(Role) - {Role.ACCESS}))
    assert succeeding(api(shut_out), requests) == set()


def test_the_access_group_comes_before_anything_else(office, api):
    statement, client = office.at("draft"), api(office.official)
    (membership,) = groups.memberships(groups.named(Role.ACCESS), office.official)
    groups.end(membership.id, actor=OPERATOR)
    for path in (f"{statement.id}/task/draft/comments", "999/task/nonsense/comments"):
        assert client.post(f"/process/statements/{path}", wrong="body").status_code == 403


def test_nobody_approves_what_they_had_a_hand_in(office, api):
    contributor = staff("greta", Role.DIVISION, Role.APPROVER, "Gas")
    join(office.official, Role.APPROVER)
    statement = office.at("contribute")
    claims.claim(statement.id, "contribute", actor=contributor, take_over=True)
    attachments.add(statement.id, "contribute", "map.txt", b"map", actor=contributor)
    claims.release(statement.id, "contribute", actor=contributor)
    office.carry(statement, "approve")
    for user in (contributor, office.official):
        answer = api(user).post(f"/process/statements/{statement.id}/task/approve/claim")
        assert (answer.status_code, "had a hand" in answer.json["detail"]) == (403, True)


def test_a_member_of_another_department_cannot_claim(office, api):
    statement = office.at("contribute", departments=["Water"])
    client, before = api(staff("greta", Role.DIVISION, "Gas")), dump()
    answer = client.post(
        f"/process/statements/{statement.id}/task/contribute/claim", take_over=True
    )
    assert answer.status_code == 403
    assert dump()["steward_statement"] == before["steward_statement"]
