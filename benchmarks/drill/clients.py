"""Clients that propose, review and decide, and remember what was acknowledged."""

import itertools
import random
import secrets
import threading
import time
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import requests


@dataclass
class Ledger:
    """What the portal has said that it did."""

    proposed: dict[int, str] = field(default_factory=dict)
    reviewed: list[tuple[int, str]] = field(default_factory=list)
    decided: list[tuple[int, str]] = field(default_factory=list)
    answers: Counter[int | str] = field(default_factory=Counter)
    surprises: list[str] = field(default_factory=list)


class Client(threading.Thread):
    def __init__(
        self, number: int, tokens: dict[str, str], addresses: list[str], ledger: Ledger
    ) -> None:
        super().__init__(daemon=True)
        self.number, self.tokens, self.addresses, self.ledger = number, tokens, addresses, ledger
        self.dice = random.Random(number)
        self.stop = threading.Event()

    def run(self) -> None:
        for count in itertools.count():
            if self.stop.is_set():
                return
            name = f"Thing {self.number}-{count}"
            made = self.post(
                f"editor{self.number}", "targets/product/records", values={"name": name}
            )
            if made:
                self.ledger.proposed[made["id"]] = name
            # Any recent case, so that clients race each other for the same ones.
            recent = list(self.ledger.proposed)[-20:]
            if recent:
                self.act_on(self.dice.choice(recent))

    def act_on(self, case: int) -> None:
        for reviewer in self.dice.sample(["reviewer0", "reviewer1", "reviewer2"], 2):
            if self.post(reviewer, f"submissions/{case}/reviews", score=9):
                self.ledger.reviewed.append((case, reviewer))
        step = self.dice.choice(["confirm", "deny", None])
        if step and (decided := self.post("moderator", f"submissions/{case}/{step}")):
            self.ledger.decided.append((case, decided["status"]))

    def post(self, who: str, path: str, **body: Any) -> dict[str, Any] | None:
        """Send under one idempotency key until some node gives an answer other than 503."""
        headers = {"Authorization": f"Bearer {self.tokens[who]}"}
        headers["Idempotency-Key"] = secrets.token_hex(16)
        while True:
            url = f"{self.dice.choice(self.addresses)}/api/v1/{path}"
            try:
                answer = requests.post(url, json=body, headers=headers, timeout=120)
            except requests.RequestException:
                self.ledger.answers["no answer"] += 1
            else:
                self.ledger.answers[answer.status_code] += 1
                if answer.ok:
                    return answer.json()
                if answer.status_code not in (409, 503):
                    self.ledger.surprises.append(
                        f"{path}: {answer.status_code} {answer.text[:200]}"
                    )
                if answer.status_code != 503:
                    return None
            time.sleep(0.5)
