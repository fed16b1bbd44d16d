"""A server that takes its time gets each mail once, and holds up nothing else."""

import contextlib
import socket
import ssl
import threading
import time
from datetime import timedelta

import peewee
import pytest

from portal.app import worker
from portal.delivery import dispatcher, leases, mails, outbox, webhooks
from portal.delivery.mail_texts import MailContent
from portal.models import now
from portal.models.delivery import DeliveryState
from tests.support.factories import OPERATOR, reload
from tests.support.webhooks import add


@pytest.fixture(autouse=True)
def short_head_start(monkeypatch):
    monkeypatch.setattr(dispatcher, "HEAD_START_SECONDS", 0.1, raising=False)


def enqueue(subject="Hello"):
    return mails.enqueue("pia@example.org", MailContent(subject, "Good morning."))


def eventually(condition):
    deadline = time.monotonic() + 15
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


class Stall:
    """Keeps its first caller waiting until `released` is set."""

    def __init__(self):
        self.reached, self.released = threading.Event(), threading.Event()

    def __call__(self):
        if not self.reached.is_set():
            self.reached.set()
            self.released.wait(60)


@contextlib.contextmanager
def working(stall):
    stop = threading.Event()
    thread = threading.Thread(target=worker.work, args=(stop,))
    thread.start()
    try:
        yield stop, thread
    finally:
        stall.released.set()
        stop.set()
        thread.join()


@pytest.fixture
def speed_up(monkeypatch):
    """Have the client's timeout for the answer to the final dot pass so many times faster."""

    def by(factor):
        send, receive = ssl.SSLSocket.sendall, ssl.SSLSocket.recv_into

        def sendall(self, data):
            self.sent_dot = data == b".\r\n" or data.endswith(b"\r\n.\r\n")
            send(self, data)

        def recv_into(self, *arguments):
            if getattr(self, "sent_dot", False):
                self.settimeout(self.gettimeout() / factor)
            return receive(self, *arguments)

        monkeypatch.setattr(ssl.SSLSocket, "sendall", sendall)
        monkeypatch.setattr(ssl.SSLSocket, "recv_into", recv_into)

    return by


def test_late_answer_to_the_final_dot_is_awaited(smtp, speed_up):
    speed_up(100)
    smtp.before_accepting = lambda: time.sleep(30 / 100)
    row = enqueue()
    smtp.deliver()
    assert (reload(row).state, reload(row).error) == (DeliveryState.DELIVERED, None)
    assert len(smtp.messages) == 1


def test_missing_answer_to_the_final_dot_says_that_the_mail_may_have_arrived(smtp, speed_up):
    speed_up(6000)
    smtp.before_accepting = stall = Stall()
    row = enqueue()
    smtp.deliver()
    stall.released.set()
    assert reload(row).state is DeliveryState.WAITING
    assert "may have arrived" in reload(row).error


def test_slow_mail_keeps_its_lease_and_holds_up_no_other(smtp, receiver, clock, monkeypatch):
    monkeypatch.setattr(leases, "RENEWALS", 300)
    smtp.before_accepting = stall = Stall()
    slow = enqueue("Slow")
    with working(stall):
        assert stall.reached.wait(30)
        clock.shift(timedelta(minutes=9))
        later = [enqueue("Next"), webhooks.send_test(add(receiver.url()).id, actor=OPERATOR)]
        eventually(lambda: all(reload(row).state is DeliveryState.DELIVERED for row in later))
        eventually(lambda: reload(slow).due_at > now())
        assert smtp.deliver() == []  # as a second worker
    assert [message["Subject"] for message in smtp.messages] == ["Next", "Slow"]
    assert (reload(slow).state, reload(slow).attempts) == (DeliveryState.DELIVERED, 1)


def test_slow_webhook_gets_one_call_at_a_time_and_holds_up_no_other(receiver):
    receiver.before_answering = stall = Stall()
    slow, other = add(receiver.url()), add(receiver.url(), name="Other")
    calls = [webhooks.send_test(hook.id, actor=OPERATOR) for hook in (slow, slow, other)]
    with working(stall):
        eventually(lambda: reload(calls[2]).attempts)
        assert [reload(row).attempts for row in calls] == [1, 0, 1]


def test_stopping_waits_for_the_answer_to_a_mail_that_was_handed_over(smtp):
    smtp.before_accepting = stall = Stall()
    row = enqueue()
    with working(stall) as (stop, thread):
        assert stall.reached.wait(30)
        stop.set()
        thread.join(0.5)
        assert thread.is_alive()
    assert reload(row).state is DeliveryState.DELIVERED


def test_stopping_does_not_wait_for_a_server_that_has_nothing_yet(portal):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        portal.smtp_url = f"smtp://127.0.0.1:{silent.getsockname()[1]}"
        row = enqueue()
        with working(Stall()) as (stop, thread), silent.accept()[0]:
            stop.set()
            thread.join(15)
            assert not thread.is_alive()
    assert (reload(row).state, reload(row).lease) == (DeliveryState.WAITING, None)
    assert "stopped" in reload(row).error


def test_failing_quit_causes_no_second_mail(smtp):
    smtp.hangs_up_on_quit = True
    row = enqueue()
    assert (len(smtp.deliver()), reload(row).state) == (1, DeliveryState.DELIVERED)


def test_database_connection_lost_during_the_wait_causes_no_second_mail(smtp, monkeypatch):
    finish = outbox.finish

    def fail_once(*arguments):
        monkeypatch.setattr(outbox, "finish", finish)
        raise peewee.OperationalError("server closed the connection unexpectedly")

    monkeypatch.setattr(outbox, "finish", fail_once)
    row = enqueue()
    dispatcher.deliver_due()
    assert (len(smtp.messages), reload(row).state) == (1, DeliveryState.DELIVERED)
