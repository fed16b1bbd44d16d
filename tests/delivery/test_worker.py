"""The outbox under faults: a server that is away, a worker that is killed, workers that race."""

import os
import subprocess
import threading
from datetime import timedelta

import pytest

from portal.app import worker
from portal.db import storage
from portal.delivery import dispatcher, leases, mails, outbox
from portal.delivery.mail_texts import MailContent
from portal.delivery.schedule import every
from portal.models import Product, State, now
from portal.models.delivery import DeliveryState, OutboxMessage
from portal.moderation import decisions
from tests.support.commands import STEWARD, environment, serving, steward
from tests.support.factories import make_product, propose, reload
from tests.support.probes import at_once, recorded_queries

HELLO = MailContent("Hello", "Good morning.")


def queue_up(count):
    return [
        mails.enqueue("pia@example.org", MailContent(f"No. {n}", "Hello")) for n in range(count)
    ]


def subjects(server):
    return sorted(message["Subject"] for message in server.messages)


def test_decisions_succeed_while_the_server_is_down_and_the_mails_follow(
    smtp, clock, editor, moderator, api
):
    smtp.deliver()
    smtp.stop()
    submissions = [propose(make_product(name), editor, stock=3) for name in ("Oats", "Rye")]
    for submission in submissions:
        assert (
            api(moderator).post(f"/submissions/{submission.id}/confirm").json["status"]
            == "confirmed"
        )
    assert worker.work_once()
    delayed = list(OutboxMessage.select().where(OutboxMessage.state == DeliveryState.WAITING))
    assert [product.stock for product in Product.select()] == [3, 3]
    assert [(row.attempts, "refused" in row.error) for row in delayed] == [(1, True)] * 2

    smtp.start()
    clock.shift(dispatcher.FIRST_PAUSE)
    assert sorted(m["Subject"] for m in smtp.deliver()) == ["Confirmed: Oats", "Confirmed: Rye"]
    assert {(reload(row).state, reload(row).error) for row in delayed} == {
        (DeliveryState.DELIVERED, None)
    }


def test_a_write_that_fails_sends_nothing(editor, moderator, product):
    submission, before = propose(product, editor, stock=3), OutboxMessage.select().count()
    with pytest.raises(ZeroDivisionError), storage.write_transaction():  # noqa: PT012
        decisions.confirm(submission.id, actor=moderator)
        assert OutboxMessage.select().count() == before + 1
        raise ZeroDivisionError
    assert (reload(submission).status, OutboxMessage.select().count()) == (State.PENDING, before)


def test_pauses_grow_until_the_row_expires(smtp, clock):
    smtp.refuse["pia@example.org"] = "451 Try later"
    row, pauses, failures = mails.enqueue("pia@example.org", HELLO), [], []
    for _attempt in range(4):
        smtp.deliver()
        pauses.append(reload(row).due_at - now())
        clock.move_to(reload(row).due_at)
    assert reload(row).attempts == 4
    assert pauses == sorted(set(pauses))
    assert [dispatcher.pause_after(n).seconds for n in (1, 2, 3, 99)] == [2, 4, 8, 900]

    clock.shift(outbox.TRIED_FOR)
    with outbox.failed.connected_to(lambda row: failures.append(row.error)):
        worker.work_once()
    assert (reload(row).state, failures) == (DeliveryState.EXPIRED, ["451 Try later"])


def test_secret_mail_is_not_sent_after_its_link_has_expired(smtp, clock):
    smtp.refuse["gone@example.org"] = "550 No such user"
    refused = mails.enqueue("gone@example.org", HELLO, secret_until=now() + timedelta(hours=1))
    smtp.deliver()
    waiting = mails.enqueue("pia@example.org", HELLO, secret_until=now() + timedelta(hours=1))
    clock.shift(timedelta(hours=2))
    assert smtp.deliver() == []
    worker.work_once()
    assert {(reload(row).state, reload(row).body) for row in (refused, waiting)} == {
        (DeliveryState.EXPIRED, None)
    }


def test_worker_killed_in_mid_delivery_loses_nothing(smtp, portal, clock):
    rows, is_sending, is_killed = queue_up(3), threading.Event(), threading.Event()

    def stall_the_second():
        if len(smtp.messages) == 1 and not is_killed.is_set():
            is_sending.set()
            is_killed.wait(60)
            return "421 Gone"
        return None

    smtp.before_accepting = stall_the_second
    settings = {"STEWARD_SMTP_URL": smtp.url, "STEWARD_CA_FILE": str(portal.ca_file)}
    with subprocess.Popen(
        [STEWARD, "worker"], env=os.environ | environment() | settings
    ) as process:
        try:
            assert is_sending.wait(60)
        finally:
            process.kill()
    is_killed.set()

    smtp.deliver()
    assert subjects(smtp) == ["No. 0", "No. 2"]  # the dead worker's lease still runs
    clock.shift(leases.LENGTH)
    smtp.deliver()
    assert subjects(smtp) == ["No. 0", "No. 1", "No. 2"]
    assert [reload(row).attempts for row in rows] == [1, 2, 1]


@pytest.mark.parametrize("workers", ["1", "2"])
def test_serve_finishes_the_mail_in_hand_when_told_to_end(workers, smtp, portal, member, tmp_path):
    is_sending, may_go_on = threading.Event(), threading.Event()

    def stall():
        is_sending.set()
        may_go_on.wait(60)

    smtp.before_accepting = stall
    settings = {"STEWARD_SMTP_URL": smtp.url, "STEWARD_CA_FILE": str(portal.ca_file)}
    server = serving("serve", "--workers", workers, cwd=tmp_path, env=environment() | settings)
    with server as (process, address, _printed):
        assert steward("user", "reset", "pia").stdout.startswith(f"{address}/password/")
        (row,) = queue_up(1)
        assert is_sending.wait(60)
        process.terminate()
        with pytest.raises(subprocess.TimeoutExpired):
            process.wait(2)
        may_go_on.set()
        assert process.wait(60) == 0
    assert reload(row).state is DeliveryState.DELIVERED


def test_racing_workers_send_each_mail_once(smtp):
    rows = queue_up(12)
    at_once([dispatcher.deliver_due] * 4)
    assert subjects(smtp) == sorted(row.subject for row in rows)


def test_a_lease_is_renewed_while_its_holder_lives(monkeypatch):
    (row,) = queue_up(1)
    monkeypatch.setattr(leases, "RENEWALS", 3000)
    with storage.write_transaction():
        leases.take(row)
    renewals = threading.Semaphore(0)
    with (
        recorded_queries(lambda sql: sql.startswith("UPDATE") and renewals.release()),
        leases.renewing(row),
    ):
        assert renewals.acquire(timeout=30)
        assert renewals.acquire(timeout=30)  # so the first is committed
    assert reload(row).due_at > row.due_at


def test_running_worker_delivers_new_mail_and_stops_when_told(smtp):
    stop, arrived = threading.Event(), threading.Event()
    smtp.before_accepting = arrived.set
    thread = threading.Thread(target=worker.work, args=(stop,))
    thread.start()
    try:
        (row,) = queue_up(1)
        assert arrived.wait(worker.PAUSE_SECONDS - 5)
    finally:
        stop.set()
        thread.join()
    assert reload(row).state is DeliveryState.DELIVERED


def test_a_failing_receiver_causes_no_second_mail(smtp, clock, caplog):
    queue_up(1)
    with outbox.delivered.connected_to(lambda row: 1 / 0):
        smtp.deliver()
    clock.shift(timedelta(hours=1))
    assert (len(smtp.messages), smtp.deliver()) == (1, [])
    assert "ZeroDivisionError" in caplog.text


def test_withdrawn_mail_is_not_sent(smtp):
    mails.enqueue("pia@example.org", HELLO, reference="letter:1")
    outbox.withdraw("letter:1")
    assert (smtp.deliver(), outbox.latest("letter:1").state) == ([], DeliveryState.CANCELLED)


def test_old_rows_are_forgotten_with_their_files(smtp, clock):
    mails.enqueue("pia@example.org", HELLO, attachments=[mails.Attachment("a.txt", b"a")])
    smtp.deliver()
    clock.shift(outbox.KEPT_FOR + timedelta(hours=1))
    (recent,) = queue_up(1)
    worker.work_once()
    assert list(OutboxMessage.select()) == [recent]


def test_timed_job_runs_once_a_period_on_any_number_of_nodes(clock):
    runs = []

    def remind():
        runs.append(now())

    for expected in (1, 1, 2):
        at_once([every(timedelta(hours=1), remind) for _node in range(4)])
        assert len(runs) == expected
        clock.shift(timedelta(minutes=40))


def test_timed_job_that_failed_runs_again_before_its_period_is_over(clock):
    divisors = [1, 0]
    job = every(timedelta(days=1), lambda: 1 / divisors.pop())
    with pytest.raises(ZeroDivisionError):
        job()
    clock.shift(leases.LENGTH)
    job()
    assert divisors == []
