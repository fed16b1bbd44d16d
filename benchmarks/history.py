"""Time the queue, the log and `audit verify` on a large throwaway SQLite portal.

    python benchmarks/history.py [--entries N] [--waiting N]

Times are CPU time, the least of three. The filler is sealed, but describes no real records.
"""

import argparse
import resource
import tempfile
import time
from pathlib import Path

from peewee import chunked

from portal.accounts import credentials, users
from portal.audit import log, seal
from portal.core import config
from portal.models import Agent, Audience, LogEvent, database
from portal.moderation import record_changes
from portal.policy.transaction import writing
from portal.views.factory import create_app

ROLES = ("admin", "moderator", "reviewer", "user")
REQUESTS = (
    ("moderator", "GET", "/submissions?queue=decide"),
    ("moderator", "GET", "/submissions?queue=decide&validation=exam"),
    ("moderator", "GET", "/submissions?queue=decide&author=user"),
    ("moderator", "POST", "/submissions/next"),
    ("moderator", "GET", "/spot-checks"),
    ("reviewer", "GET", "/submissions?queue=review"),
    *((role, "GET", "/log") for role in ("admin", "moderator", "user")),
    ("moderator", "GET", "/log?event=reverted"),
    ("moderator", "GET", "/log?target=category"),
    ("moderator", "GET", "/log?operation=none"),
    ("moderator", "GET", "/log?user=reviewer"),
    ("moderator", "GET", "/targets/product/records/1/history"),
)


def fill(author, entries, waiting):
    record_changes.create("product", {"name": "Oats"}, actor=Agent.OPERATOR)
    who = {"actor": author, "audience": Audience.VIEWERS, "about": author.id, "action": "update"}
    values = {"old": {"stock": 1}, "new": {"stock": 2}}
    for batch in chunked(range(entries), 5000):
        with writing(Agent.OPERATOR):
            log.append(
                [log.draft(LogEvent.SUBMITTED, "product", str(n), **who, **values) for n in batch]
            )
    with writing(Agent.OPERATOR):
        database.execute_sql(
            "INSERT INTO steward_submission (target_id, key, action_id, title, author_id, "
            "entered_by_id, operation, held, created_at, version, entry_id, status, status_at, "
            "validation, priority) SELECT target, key, action, key, user_id, user_id, operation, "
            "TRUE, time, 1, id, 'pending', time, 'open', 1 FROM steward_log_entry "
            "WHERE event = 'submitted' LIMIT ?",
            (waiting,),
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--entries", type=int, default=1_000_000)
    parser.add_argument("--waiting", type=int, default=50_000)
    asked = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        keys = {"secret_key": "s" * 32, "seal_key": "k" * 32}
        url = f"sqlite:///{folder}/steward.db"
        client = create_app(
            config.isolated(data=Path(folder), database_url=url, **keys)
        ).test_client()
        people = {
            role: users.add(
                {"username": role, "email": f"{role}@example.org", "role": role},
                actor=Agent.OPERATOR,
            )
            for role in ROLES
        }
        tokens = {
            r: credentials.new_token(people[r].id, "Timing", actor=Agent.OPERATOR) for r in ROLES
        }
        fill(people["user"], asked.entries, asked.waiting)

        for role, method, path in REQUESTS:
            times = []
            for _ in range(3):
                began = time.process_time()
                headers = {"Authorization": f"Bearer {tokens[role]}"}
                answer = client.open(f"/api/v1{path}", method=method, headers=headers)
                times.append(time.process_time() - began)
            print(f"{1000 * min(times):7.1f} ms  {answer.status_code} {role} {path}", flush=True)

        before, began = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, time.process_time()
        proof = seal.verify()
        grown = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before
        print(
            f"{time.process_time() - began:7.1f} s   verify {proof.reached.length} entries: "
            f"{proof.problem or 'ok'}; peak memory grew by {grown / 1024:.0f} MB"
        )


if __name__ == "__main__":
    main()
