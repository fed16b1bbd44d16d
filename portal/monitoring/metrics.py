"""The portal's figures in Prometheus's text format. Labels are fixed words, never users' text."""

from collections.abc import Iterable, Iterator
from itertools import product
from typing import Any

from peewee import fn

from portal.models import WAITING, Submission, now
from portal.models.delivery import Channel, Outgoing, Progress
from portal.monitoring import latency

Sample = tuple[str, dict[str, str], float]
"""What follows the family's name, the labels, and the value."""


def exposition() -> str:
    return "".join(f"{line}\n" for part in (_queue, _outbox, _requests) for line in part())


def _queue() -> Iterator[str]:
    lengths: list[Sample] = []
    ages: list[Sample] = []
    for status in WAITING:
        count, age = _backlog(Submission, Submission.status == status)
        lengths.append(("", {"status": status.value}, count))
        ages.append(("", {"status": status.value}, age))
    yield from _family("queue_length", "gauge", "Submissions that wait.", lengths)
    yield from _family("queue_age_seconds", "gauge", "The wait of the oldest submission.", ages)


def _outbox() -> Iterator[str]:
    lengths: list[Sample] = []
    lags: list[Sample] = []
    for channel, state in product(Channel, (Progress.WAITING, Progress.FAILED)):
        count, age = _backlog(Outgoing, (Outgoing.state == state) & (Outgoing.channel == channel))
        lengths.append(("", {"channel": channel.value, "state": state.value}, count))
        if state is Progress.WAITING:
            lags.append(("", {"channel": channel.value}, age))
    yield from _family("outbox_length", "gauge", "Mails and calls that have not arrived.", lengths)
    yield from _family("outbox_lag_seconds", "gauge", "The age of the oldest that waits.", lags)


def _requests() -> Iterator[str]:
    samples: list[Sample] = []
    for kind, status, at_most, seconds in latency.histograms():
        labels = {"kind": kind, "status": status}
        for bound, count in zip(latency.BOUNDS, at_most, strict=True):
            samples.append(("_bucket", {**labels, "le": str(bound).replace("inf", "+Inf")}, count))
        samples += [("_sum", labels, seconds), ("_count", labels, at_most[-1])]
    yield from _family("request_seconds", "histogram", "The time until an answer begins.", samples)


def _backlog(model: Any, condition: Any) -> tuple[int, float]:
    """How many rows there are, and the age of the first in seconds. Ids are in the indexes."""
    totals = model.select(fn.COUNT(model.id), fn.MIN(model.id)).where(condition)
    count, first_id = totals.tuples().get()
    first = model.get_or_none(model.id == first_id) if count else None
    return count, round((now() - first.created_at).total_seconds(), 3) if first else 0


def _family(name: str, kind: str, meaning: str, samples: Iterable[Sample]) -> Iterator[str]:
    yield f"# HELP steward_{name} {meaning}"
    yield f"# TYPE steward_{name} {kind}"
    for suffix, labels, value in samples:
        spelled = ",".join(f'{label}="{word}"' for label, word in labels.items())
        yield f"steward_{name}{suffix}{spelled and f'{{{spelled}}}'} {value}"
