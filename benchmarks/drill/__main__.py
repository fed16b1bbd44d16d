"""Kill servers under load, then test that nothing acknowledged is lost and nothing is doubled.

Run it through `make drill`, which provides the throwaway PostgreSQL. It needs Linux.
"""

import argparse
import contextlib
import os
import random
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path

from benchmarks.drill.clients import Client, Ledger
from benchmarks.drill.nodes import UNLIMITED, Node, control_postgres
from portal.access import rights
from portal.accounts import credentials, users
from portal.app import startup
from portal.checks import invariants
from portal.core import config
from portal.db import storage
from portal.models import Agent, Level, Product, Review, State, Submission, User
from portal.views.web import page_urls  # noqa: F401 (for the links in notifications)

CLIENTS = 32


def drill(database_url: str, folder: Path, kills: int) -> list[str]:
    settings = config.isolated(data=folder, database_url=database_url)
    on_postgres = bool(database_url)
    environment = {name: value for name, value in os.environ.items() if "STEWARD" not in name}
    environment |= {"STEWARD_DATA": str(folder), "STEWARD_DATABASE_URL": database_url}
    environment["STEWARD_ROUND_SECONDS"] = "0"
    ledger, dice = Ledger(), random.Random(1)

    with contextlib.ExitStack() as running:
        # They start together on an empty database, so they also race to migrate it.
        nodes = [Node(environment, folder / "server.log") for _ in range(2 if on_postgres else 1)]
        for node in nodes:
            running.callback(node.kill)
        for node in nodes:
            node.await_health()
        tokens = _add_people(settings)
        clients = [
            Client(n, tokens, [node.address for node in nodes], ledger) for n in range(CLIENTS)
        ]
        for client in clients:
            client.start()

        for turn in range(kills):
            _await_progress(ledger)
            time.sleep(dice.random())
            node = dice.choice(nodes)
            if turn % 2:
                node.kill_a_worker()
            else:
                node.kill()
                time.sleep(0.3)  # until the kernel has closed the workers' sockets too
                node.start()
            node.await_health()

        _await_progress(ledger)
        (_restart_postgres if on_postgres else _fill_the_disk)(nodes, ledger)
        _await_progress(ledger)
        for client in clients:
            client.stop.set()
        for client in clients:
            client.join(timeout=300)
        if any(client.is_alive() for client in clients):
            return ["Some clients never got their answer."]

    startup.start(settings)
    faults = [*ledger.surprises, *_losses(ledger), *invariants.breaches()]
    storage.stop()
    print(
        f"{'PostgreSQL' if on_postgres else 'SQLite'}: {kills} kills; acknowledged "
        f"{len(ledger.proposed)} proposals, {len(ledger.reviewed)} reviews, "
        f"{len(ledger.decided)} decisions; answers {dict(ledger.answers)}; {len(faults)} faults"
    )
    return faults


def _add_people(settings: config.Config) -> dict[str, str]:
    startup.start(settings)
    roles = {"moderator": "moderator", **{f"reviewer{n}": "reviewer" for n in range(3)}}
    roles |= {f"editor{n}": "user" for n in range(CLIENTS)}
    tokens = {}
    for name, role in roles.items():
        raw = {"username": name, "email": f"{name}@example.org", "role": role}
        user = users.add(raw, actor=Agent.OPERATOR)
        tokens[name] = credentials.new_token(user.id, "Drill", actor=Agent.OPERATOR)
        if role == "user":
            rights.grant(user, "product", Level.EDITOR, actor=Agent.OPERATOR)
    storage.stop()
    return tokens


def _await(what: str, has_happened: Callable[[], bool]) -> None:
    deadline = time.monotonic() + 180
    while not has_happened():
        if time.monotonic() > deadline:
            raise SystemExit(f"The drill waited in vain for {what}.")
        time.sleep(0.05)


def _await_progress(ledger: Ledger) -> None:
    goal = len(ledger.proposed) + 10
    _await("new proposals", lambda: len(ledger.proposed) >= goal)


def _restart_postgres(nodes: list[Node], ledger: Ledger) -> None:
    control_postgres("stop", "--mode", "immediate")
    for node in nodes:
        node.await_health(503)
    control_postgres("start")
    for node in nodes:
        node.await_health()


def _fill_the_disk(nodes: list[Node], ledger: Ledger) -> None:
    [node], goal = nodes, ledger.answers[503] + CLIENTS
    _await("both workers", lambda: len(node.workers()) == 2)
    node.limit_files_to(64 * 1024)
    _await("the answer 503", lambda: ledger.answers[503] >= goal)
    node.limit_files_to(UNLIMITED)


def _losses(ledger: Ledger) -> Iterator[str]:
    stored = {each.id: each for each in Submission.select()}
    if {number: each.title for number, each in stored.items()} != ledger.proposed:
        yield "The stored proposals are not exactly the acknowledged ones."
    if max(Counter(each.title for each in stored.values()).values()) > 1:
        yield "A proposal is there twice."
    reviews = set(Review.select(Review.submission, User.username).join(User).tuples())
    if reviews != set(ledger.reviewed):
        yield "The stored reviews are not exactly the acknowledged ones."
    if len(dict(ledger.decided)) < len(ledger.decided):
        yield "A case was decided twice."
    for number, status in ledger.decided:
        if stored[number].status != status:
            yield f"Submission {number} was acknowledged as {status}, but is not."
    confirmed = [each.title for each in stored.values() if each.status is State.CONFIRMED]
    if sorted(confirmed) != sorted(each.name for each in Product.select()):
        yield "The products are not exactly the confirmed proposals."


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=20)
    kills, faults = parser.parse_args().kills, []
    for url in (os.environ["STEWARD_TEST_POSTGRES"], ""):
        with tempfile.TemporaryDirectory() as folder:
            faults += drill(url, Path(folder), kills)
    sys.exit("\n".join(faults[:20]) or None)


if __name__ == "__main__":
    main()
