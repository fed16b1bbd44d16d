"""Calling a WSGI application as a signed-in person, and timing calls against each other."""

import contextlib
import html
import re
import statistics
import time
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from werkzeug.test import Client

from benchmarks.speed.community import PASSWORD


class Visitor:
    def __init__(self, application: Any, sign_in: str, username: str) -> None:
        self.client = Client(application)
        self.post(sign_in, self.hidden(sign_in) | {"username": username, "password": PASSWORD})

    def get(self, url: str, **headers: str) -> str:
        answer = self.client.get(url, headers=headers, buffered=True)
        if answer.status_code != 200:
            raise SystemExit(f"GET {url}: {answer.status}")
        return answer.text

    def may_open(self, url: str) -> bool:
        """A section that is closed to somebody leads to the start page."""
        with self._forgetting():
            return self.client.get(url, buffered=True).status_code != 302

    def post(self, url: str, fields: Mapping[str, object]) -> None:
        answer = self.client.post(url, data=dict(fields), buffered=True)
        if answer.status_code != 302:
            raise SystemExit(f"POST {url}: {answer.status}")

    def save(self, url: str, fields: Mapping[str, object]) -> None:
        with self._forgetting():
            self.post(url, fields)

    def hidden(self, url: str) -> dict[str, str]:
        """The CSRF token of a page's form, and the values that Steward's forms carry along."""
        field = r'name="(csrf\w+|base|_form|_once)"[^>]*? value="([^"]*)"'
        found = re.findall(field, self.get(url))
        return {name: html.unescape(value) for name, value in found}

    @contextlib.contextmanager
    def _forgetting(self) -> Iterator[None]:
        """Drop messages such as "Saved", which nobody reads here and which would pile up."""
        cookies = dict(self.client._cookies)
        yield
        self.client._cookies = cookies


def medians(
    calls: Mapping[str, Callable[[], object]], rounds: int, *, warm: bool = True
) -> dict[str, float]:
    """Milliseconds for each call. They take turns, so that a busy moment slows all alike."""
    times: dict[str, list[float]] = {name: [] for name in calls}
    for _round in range(rounds + warm):
        for name, call in calls.items():
            start = time.perf_counter()
            call()
            times[name].append((time.perf_counter() - start) * 1000)
    return {name: statistics.median(each[warm:]) for name, each in times.items()}
