"""What a portal answers about its stored data, and how two sets of answers differ."""

import hashlib
from urllib.parse import quote

ADMIN_LISTS = """
    access-reviews actions addresses attributes countries credit event-registrations events flags
    groups invitations levels log memberships outbox people representatives rewards rights roles
    spot-checks statuses submissions thresholds units users validations webhooks
"""
ADMIN_PATHS = """
    admin/departments admin/letter/layout admin/text audit/checkpoint invitation-rules/chosen
    settings standing-levels
"""
OWN_LISTS = "credit imports invitations notifications rewards rights"
MEMBERS = ("mona", "edda", "bruno", "pia")
CLERK = "olga"


def collect(portal):
    """Each answer by who asked and what, as in `ada /rights`. Nothing here changes the portal."""
    answers = {}

    def get(who, path):
        answers[f"{who} {path}"] = portal.call(who, "GET", path)

    def items(who, path):
        if f"{who} {path}" not in answers:
            answers[f"{who} {path}"] = portal.items(who, path)
        return answers[f"{who} {path}"]

    def tables(who):
        names = (target["name"] for target in items(who, "/targets"))
        return [f"/targets/{name}" for name in names if name != "contribution"]

    def download(who, path):
        response = portal.request(who, "GET", path)
        assert response.status_code == 200, path
        answers[f"{who} {path}"] = hashlib.sha256(response.data).hexdigest()

    for name in ADMIN_LISTS.split():
        items("ada", f"/{name}")
    for path in ADMIN_PATHS.split():
        get("ada", f"/{path}")
    for table in tables("ada"):
        get("ada", f"{table}/setup")
        for record in items("ada", f"{table}/records"):
            items("ada", f"{table}/records/{quote(record['key'])}/history")
    for submission in items("ada", "/submissions"):
        items("ada", f"/submissions/{submission['id']}/reviews")
        items("ada", f"/submissions/{submission['id']}/messages")
    for who in MEMBERS:
        get(who, "/me")
        get(who, f"/users/{who}/trust")
        for name in OWN_LISTS.split():
            items(who, f"/{name}")
        for table in tables(who):
            items(who, f"{table}/records")
    for mail in items(CLERK, "/inbox"):
        for attachment in mail["attachments"]:
            download(CLERK, f"/inbox/{mail['id']}/attachments/{attachment['position']}")
    for statement in items(CLERK, "/process/statements"):
        path = f"/process/statements/{statement['id']}"
        get(CLERK, path)
        items(CLERK, f"{path}/comments")
        if answers[f"{CLERK} {path}"]["letter_sha256"]:
            download(CLERK, f"{path}/letter")
        for attachment in items(CLERK, f"{path}/attachments"):
            download(CLERK, f"{path}/attachments/{attachment['id']}")
    return answers


def differences(then, now, where=""):
    """Where `now` lacks or contradicts something of `then`. It may have further fields."""
    if isinstance(then, dict) and isinstance(now, dict):
        for name in then:
            if name in now:
                yield from differences(then[name], now[name], f"{where} {name}".lstrip())
            else:
                yield f"{where} {name}: is gone".lstrip()
    elif isinstance(then, list) and isinstance(now, list) and len(then) == len(now):
        for position, (old, new) in enumerate(zip(then, now, strict=True)):
            yield from differences(old, new, f"{where} [{position}]")
    elif then != now or type(then) is not type(now):
        yield f"{where}: was {then!r:.300}, is {now!r:.300}"
