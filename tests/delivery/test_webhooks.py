"""Webhooks against a receiver on loopback. No test looks up or connects to anything else."""

import socket
from ipaddress import ip_address

import pytest
import standardwebhooks
import trustme

from portal.access import rights
from portal.core.errors import Invalid
from portal.delivery import dispatcher, webhook_client, webhook_networks, webhooks
from portal.models import Level
from portal.models.delivery import Channel, DeliveryState, OutboxMessage, Topic, Webhook
from portal.moderation import decisions, undo
from tests.support.clients import text_of
from tests.support.factories import OPERATOR, give, propose, report
from tests.support.probes import dump
from tests.support.webhooks import add, call


@pytest.fixture
def lookups(monkeypatch):
    """Names under .invalid stand for the receiver, and each look-up of one is noted."""
    asked, real = [], socket.getaddrinfo

    def look_up(host, *arguments, **options):
        if str(host).endswith(".invalid"):
            asked.append(host)
            host = "127.0.0.1"
        return real(host, *arguments, **options)

    monkeypatch.setattr(socket, "getaddrinfo", look_up)
    return asked


def verified(receiver, secret):
    dispatcher.deliver_due()
    checker = standardwebhooks.Webhook(secret)
    return [checker.verify(body, headers) for _path, body, headers in receiver.calls]


def test_decisions_and_rights_arrive_signed(receiver, admin, member, product, api):
    secret = api(admin).post("/webhooks", name="Shop", url=receiver.url()).json["secret"]
    right = give(member, Level.EDITOR)
    decisions.confirm(propose(product, member, name="Müsli").id, actor=admin)
    decisions.deny(report(member).id, actor=admin)
    rights.revoke(right.id, actor=admin)

    granted, confirmed, denied, revoked = calls = verified(receiver, secret)
    assert [each["type"] for each in calls] == [
        *("right.granted", "submission.confirmed", "submission.denied", "right.revoked")
    ]
    assert [confirmed["data"][name] for name in ("author", "decided_by", "old", "new")] == [
        *("pia", "ada", {"name": "Oats"}, {"name": "Müsli"})
    ]
    assert (granted["data"]["level"], revoked["data"]["revoked_by"]) == ("editor", "ada")
    assert denied["data"]["kind"] == "contribution"
    assert receiver.calls[0][0] == "/hook?a=1"
    assert secret.removeprefix("whsec_") not in str(dump())


def test_reversal_says_what_was_restored(receiver, admin, editor, product):
    webhook = add(receiver.url(), topics=[Topic.REVERTED])
    submission = decisions.confirm(propose(product, editor, stock=3).id, actor=admin)
    undo.revert(submission.id, actor=admin, message="Wrong shelf.")
    (reverted,) = verified(receiver, webhooks.secret_of(webhook))
    assert (reverted["data"]["old"], reverted["data"]["new"]) == ({"stock": 3}, {"stock": 10})


def test_only_active_webhooks_are_called_and_only_for_their_topics(receiver, member):
    add(receiver.url(), name="Paused", active=False)
    add(receiver.url(), name="Denials", topics=[Topic.DENIED])
    add(receiver.url(), name="Rights", topics=[Topic.GRANTED])
    give(member, Level.VIEWER)
    calls = OutboxMessage.select().where(OutboxMessage.channel == Channel.WEBHOOK)
    assert [row.recipient for row in calls] == ["Rights"]


def test_repeat_keeps_its_id_and_is_signed_with_the_present_secret(receiver, clock):
    receiver.status, webhook = 503, add(receiver.url())
    old_secret, row = webhooks.secret_of(webhook), call(webhook)
    assert (row.state, row.error) == (DeliveryState.WAITING, "HTTP 503 Service Unavailable")
    first_id, receiver.status = receiver.calls.pop()[2]["webhook-id"], 200
    renewed = webhooks.renew_secret(webhook.id, actor=OPERATOR)
    clock.shift(600)
    assert len(verified(receiver, webhooks.secret_of(renewed))) == 1
    assert receiver.calls[0][2]["webhook-id"] == first_id
    with pytest.raises(standardwebhooks.WebhookVerificationError):
        verified(receiver, old_secret)


def test_redirect_is_not_followed(receiver):
    receiver.status = 307
    row = call(add(receiver.url()))
    assert (row.state, receiver.connections) == (DeliveryState.FAILED, 1)
    assert "Redirects are not followed" in row.error


def test_private_address_is_reached_only_where_the_operator_allows(receiver, portal, lookups):
    by_number, by_name = add(receiver.url()), add(receiver.url("shop.invalid"), name="Named")
    portal.webhook_networks = ""
    for webhook in (by_number, by_name):
        row = call(webhook)
        assert (row.state, "is not public" in row.error) == (DeliveryState.FAILED, True)
    assert receiver.connections == 0
    with pytest.raises(Invalid, match="This address is private"):
        add(receiver.url(), name="Another")


def test_the_name_is_looked_up_once_and_its_certificate_verified(
    receiver, portal, authority, lookups
):
    portal.ca_file = authority.file
    receiver.context = authority.server_context(authority.ca.issue_cert("shop.invalid"))
    webhook = add(receiver.url("shop.invalid"))
    assert (call(webhook).state, lookups) == (DeliveryState.DELIVERED, ["shop.invalid"])
    assert receiver.calls[0][2]["Host"] == f"shop.invalid:{receiver.server_port}"
    for certificate in (authority.certificate, trustme.CA().issue_cert("shop.invalid")):
        receiver.context = authority.server_context(certificate)
        assert "certificate verify failed" in call(webhook).error
    assert len(receiver.calls) == 1


def test_receiver_that_never_finishes_its_answer_is_cut_off(receiver, monkeypatch):
    monkeypatch.setattr(webhook_client, "TIMEOUT_SECONDS", 0.3)
    receiver.dawdles = True
    row = call(add(receiver.url()))
    assert (row.state, "timed out" in row.error) == (DeliveryState.WAITING, True)


def test_which_addresses_count_as_public():
    """This only classifies numbers."""
    private = (
        *("127.0.0.1", "0.0.0.0", "10.1.2.3", "172.16.0.9", "192.168.1.9", "169.254.7.7"),
        *("100.64.0.9", "224.0.0.9", "192.0.0.99", "::1", "::", "fe80::9", "fc00::9", "fec0::9"),
        *("ff0e::9", "::ffff:127.0.0.1", "::127.0.0.1", "64:ff9b::10.1.2.3", "2002:7f00:1::"),
    )
    public = ("11.22.33.44", "2a00:1234::9", "::ffff:11.22.33.44", "64:ff9b::11.22.33.44")
    assert [each for each in private + public if webhook_networks.may_reach(ip_address(each))] == [
        *public
    ]


@pytest.mark.parametrize(
    "url",
    [
        *("", "shop.invalid", "ftp://shop.invalid", "https://", "https://[", "https://a..invalid"),
        *("https://shop.invalid:99999", "https://me:pw@shop.invalid", "https://shop.invalid/a b"),
    ],
)
def test_bad_address_is_refused(url):
    with pytest.raises(Invalid) as refusal:
        add(url)
    assert list(refusal.value.fields) == ["url"]


def test_pages_add_test_and_remove_a_webhook(receiver, admin, web):
    browser, typed = web(admin), {"name": "Shop", "url": receiver.url(), "active": "y"}
    assert "Choose at least one." in text_of(browser.post("/webhooks/new/", typed))
    page = browser.post("/webhooks/new/", typed, topics=["right.granted"], follow=True)
    webhook = Webhook.get()
    assert webhook.topics == ["right.granted"]
    assert webhooks.secret_of(webhook) in text_of(page)

    browser.post(f"/webhooks/test/?id={webhook.id}")
    assert verified(receiver, webhooks.secret_of(webhook))[0]["type"] == "webhook.test"
    assert "Delivered" in browser.text(f"/webhooks/details/?id={webhook.id}")
    call_id = OutboxMessage.get(channel=Channel.WEBHOOK).id
    assert '"webhook": "Shop"' in browser.text(f"/outbox/details/?id={call_id}")
    browser.post(f"/webhooks/delete/?id={webhook.id}")
    assert (Webhook.get_or_none(), OutboxMessage.get_or_none(id=call_id)) == (None, None)
