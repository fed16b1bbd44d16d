"""A receiver that wants no more calls, or fewer."""

from datetime import timedelta
from email.utils import format_datetime

import pytest

from portal.delivery import dispatcher, webhooks
from portal.models import Level, LogEntry, now
from portal.models.delivery import DeliveryState, Notification, OutboxMessage
from tests.support.factories import OPERATOR, give, make_user, reload
from tests.support.webhooks import add, call


def cause_calls(*names):
    for name in names:
        give(make_user(name), Level.VIEWER)


def states(webhook):
    return [row.state for row in OutboxMessage.select().where(OutboxMessage.webhook == webhook)]


def test_gone_disables_the_webhook_and_tells_the_administrators(receiver, admin, api, web):
    receiver.status, webhook = 410, add(receiver.url())
    path = f"/webhooks/{webhook.id}"
    cause_calls("ann", "bob")
    dispatcher.deliver_due()
    cause_calls("cem")
    dispatcher.deliver_due()
    assert (len(receiver.calls), states(webhook)) == (1, [DeliveryState.FAILED] * 2)
    shown = api(admin).get(path).json
    assert (shown["active"], bool(shown["disabled_at"])) == (False, True)
    entry = LogEntry.select().where(LogEntry.new == {"active": False}).get()
    assert entry.user is None

    call(webhook)
    (told,) = Notification.select().where(Notification.subject.contains("Shop"))
    assert told.user == admin
    assert "410 Gone" in web(admin).text(told.path)

    receiver.status = 204
    assert api(admin).patch(path, active=True).json["disabled_at"] is None
    cause_calls("dan")
    dispatcher.deliver_due()
    assert states(webhook).count(DeliveryState.DELIVERED) == 1


def test_gone_from_an_earlier_address_disables_nothing(receiver):
    receiver.status, webhook = 410, add(receiver.url())
    moved = {"url": receiver.url() + "&b=2"}
    receiver.before_answering = lambda: webhooks.table.change(webhook.id, moved, actor=OPERATOR)
    assert (call(webhook).state, reload(webhook).active) == (DeliveryState.WAITING, True)


@pytest.mark.parametrize(
    ("status", "as_date"), [(429, False), (429, True), (502, False), (503, True), (504, False)]
)
def test_retry_after_holds_back_every_call_to_that_webhook(status, as_date, receiver, clock):
    date = format_datetime(now() + timedelta(hours=1), usegmt=True)
    receiver.status, receiver.retry_after = status, date if as_date else "3600"
    webhook = add(receiver.url())
    cause_calls("ann", "bob")
    dispatcher.deliver_due()
    receiver.status, other = 204, add(receiver.url(), name="Other")
    cause_calls("cem")
    clock.shift(timedelta(minutes=58))
    dispatcher.deliver_due()
    assert (states(webhook), states(other)) == (
        [DeliveryState.WAITING] * 3,
        [DeliveryState.DELIVERED],
    )
    assert len(receiver.calls) == 2
    clock.shift(timedelta(minutes=3))
    dispatcher.deliver_due()
    assert states(webhook) == [DeliveryState.DELIVERED] * 3


@pytest.mark.parametrize("header", [None, "soon", "-5", "0", "Sun Nov  6 08:49:37 1994"])
def test_without_a_usable_retry_after_the_pauses_grow(header, receiver, clock):
    receiver.status, receiver.retry_after, webhook = 429, header, add(receiver.url())
    cause_calls("ann", "bob", "cem")
    for count in (1, 2, 3):
        started = now()
        dispatcher.deliver_due()
        assert len(receiver.calls) == count
        assert reload(webhook).throttled_until >= started + dispatcher.pause_after(count)
        clock.move_to(reload(webhook).throttled_until)
    receiver.status = 204
    clock.shift(60)
    dispatcher.deliver_due()
    assert (states(webhook), reload(webhook).throttled_until) == (
        [DeliveryState.DELIVERED] * 3,
        None,
    )


def test_call_that_always_overloads_the_receiver_does_not_block_the_others(receiver, clock):
    def choke_on_ann():
        receiver.status = 502 if b'"ann"' in receiver.calls[-1][1] else 204

    receiver.before_answering, webhook = choke_on_ann, add(receiver.url())
    cause_calls("ann", "bob")
    for _round in range(2):
        dispatcher.deliver_due()
        clock.shift(60)
    assert sorted(states(webhook)) == [DeliveryState.DELIVERED, DeliveryState.WAITING]


def test_endless_wait_is_cut_to_a_day_shown_and_ended_by_a_new_address(receiver, admin, api, web):
    receiver.status, receiver.retry_after = 429, "9" * 5000
    row = call(webhook := add(receiver.url()))
    assert timedelta(hours=23) < row.due_at - now() < timedelta(hours=25)
    assert api(admin).get(f"/webhooks/{webhook.id}").json["throttled_until"]
    assert "Calls wait until" in web(admin).text(f"/webhooks/details/?id={webhook.id}")
    assert "Throttled" in web(admin).text("/webhooks/")
    receiver.status = 204
    api(admin).patch(f"/webhooks/{webhook.id}", url=receiver.url() + "&b=2")
    assert "Throttled" not in web(admin).text("/webhooks/")
    dispatcher.deliver_due()
    assert reload(row).state is DeliveryState.DELIVERED
