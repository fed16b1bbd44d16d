"""The portal's metrics for Prometheus. Labels are fixed words, never users' text."""

from itertools import product
from typing import Any

from peewee import fn
from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from portal.models import WAITING, Submission, now
from portal.models.delivery import Channel, DeliveryState, OutboxMessage
from portal.monitoring import latency


class PortalCollector(Collector):
    """Reads the gauges from the database, and the request times of all processes, at a scrape."""

    def collect(self) -> list[Metric]:
        return [*_queue(), *_outbox(), latency.histogram()]


def _queue() -> list[Metric]:
    lengths = _gauge("queue_length", "Submissions that wait.", "status")
    ages = _gauge("queue_age_seconds", "The wait of the oldest submission.", "status")
    for status in WAITING:
        count, age = _backlog(Submission, Submission.status == status)
        lengths.add_metric([status.value], count)
        ages.add_metric([status.value], age)
    return [lengths, ages]


def _outbox() -> list[Metric]:
    lengths = _gauge("outbox_length", "Mails and calls that have not arrived.", "channel", "state")
    lags = _gauge("outbox_lag_seconds", "The age of the oldest that waits.", "channel")
    for channel, state in product(Channel, (DeliveryState.WAITING, DeliveryState.FAILED)):
        in_state = OutboxMessage.state == state
        count, age = _backlog(OutboxMessage, in_state & (OutboxMessage.channel == channel))
        lengths.add_metric([channel.value, state.value], count)
        if state is DeliveryState.WAITING:
            lags.add_metric([channel.value], age)
    return [lengths, lags]


def _gauge(name: str, description: str, *labels: str) -> GaugeMetricFamily:
    return GaugeMetricFamily(f"steward_{name}", description, labels=labels)


def _backlog(model: Any, condition: Any) -> tuple[int, float]:
    """How many rows there are, and the age of the first in seconds. Ids are in the indexes."""
    totals = model.select(fn.COUNT(model.id), fn.MIN(model.id)).where(condition)
    count, first_id = totals.tuples().get()
    first = model.get_or_none(model.id == first_id) if count else None
    return count, round((now() - first.created_at).total_seconds(), 3) if first else 0
