"""Servers as their own processes: two on one database, and a backup beside a busy one."""

import contextlib
import itertools
import re
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
import requests

from portal.app import startup
from portal.checks import invariants
from portal.models import Product
from portal.models.delivery import DeliveryState, OutboxMessage
from tests.support import shop
from tests.support.commands import environment, serving, steward
from tests.support.factories import PASSWORD, propose


@pytest.fixture
def node(tmp_path):
    """`node()` starts a server with a data folder of its own, and gives its address."""
    with contextlib.ExitStack() as stack:
        numbers = itertools.count()

        def start(**variables):
            env = environment() | {"STEWARD_DATA": str(tmp_path / f"node-{next(numbers)}")}
            served = serving("serve", "--workers", "2", cwd=tmp_path, env=env | variables)
            return stack.enter_context(served)[1]

        yield start


def client(headers=()):
    session = requests.Session()
    session.trust_env = False
    session.headers.update({"Connection": "close", **dict(headers)})
    return session


def submit(browser, url, *, page, **fields):
    token = re.search(r'name="csrf_token"[^>]* value="([^"]+)"', browser.get(page).text)[1]
    return browser.post(url, {"csrf_token": token, **fields}, allow_redirects=False)


def sign_in(browser, address, name, password=PASSWORD):
    url = f"{address}/sign-in"
    return submit(browser, url, page=url, username=name, password=password).status_code


def test_two_nodes_share_sign_ins_claims_limits_files_and_mail(
    node, smtp, portal, api, admin, moderator, editor, product
):
    mail = {"STEWARD_SMTP_URL": smtp.url, "STEWARD_CA_FILE": str(portal.ca_file)}
    one, other = node(**mail), node(**mail)
    ada, mona = client(api(admin).headers), client(api(moderator).headers)

    browser = client()
    assert sign_in(browser, one, "mona") == 302
    assert browser.get(f"{other}/queue/", allow_redirects=False).status_code == 200
    copied = client()
    copied.cookies.update(browser.cookies)
    submit(browser, f"{other}/sign-out", page=f"{one}/")
    assert copied.get(f"{one}/queue/", allow_redirects=False).status_code == 302

    submission = f"/api/v1/submissions/{propose(product, editor, stock=1).id}"
    assert mona.post(f"{one}{submission}/claim").status_code == 200
    assert ada.post(f"{other}{submission}/claim").status_code == 409
    assert mona.post(f"{other}{submission}/confirm").status_code == 200

    guesses = [sign_in(client(), at, "edda", "a wrong guess") for at in (one, other) * 4]
    assert (429 in guesses[:5], guesses[-2:]) == (False, [429, 429])

    upload = mona.post(f"{one}/api/v1/targets/product/imports?name=a.csv", b"name\nRye\n").json()
    assert mona.post(f"{other}/api/v1/imports/{upload['id']}/apply").json()["status"] == "done"

    for _wait in range(600):
        if (
            not OutboxMessage.select()
            .where(OutboxMessage.state != DeliveryState.DELIVERED)
            .exists()
        ):
            break
        threading.Event().wait(0.1)
    assert 0 < OutboxMessage.select().count() == len(smtp.messages)


def test_a_backup_beside_a_busy_server_is_one_whole_moment(
    node, api, admin, databases, portal, tmp_path
):
    shop.adopt()
    url, ada = f"{node()}/api/v1/targets/%s/records", client(api(admin).headers)
    answered, is_busy, stop = [], threading.Event(), threading.Event()

    def write():
        while not stop.is_set():
            values = {"name": f"Rye {len(answered)}"}
            answered.append(ada.post(url % "product", json={"values": values}).status_code)
            is_busy.set()

    with ThreadPoolExecutor() as pool:
        writer = pool.submit(write)
        try:
            assert is_busy.wait(60)
            before = len(answered)
            assert steward("backup", tmp_path / "portal.zip").exit_code == 0
        finally:
            stop.set()
        writer.result()
    assert set(answered) == {201}

    application, there = shop.contents(), databases.create()
    assert steward("restore", tmp_path / "portal.zip", STEWARD_DATABASE_URL=there).exit_code == 0
    startup.start(portal.model_copy(update={"database_url": there}))
    assert before <= Product.select().count() <= len(answered)
    assert (shop.contents(), invariants.breaches()) == (application, [])


OTHER_KEY = {"STEWARD_SEAL_KEY": "x" * 32}
ADD = "user add {0} --email {0}@example.org"


@pytest.mark.parametrize("call", [ADD.format("bob"), "serve --port 0", "worker --once", "backup b"])
def test_a_node_with_another_seal_key_is_refused(call, admin, member, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = steward(*call.split(), **OTHER_KEY)
    assert (result.exit_code, "sealed with another key" in result.stderr) == (1, True)


def test_reading_needs_no_seal_key(admin, product):
    for call in ("migrate", "export product", "why ada view product", "audit checkpoint"):
        assert steward(*call.split(), **OTHER_KEY).exit_code == 0, call
    assert "the seal key is wrong" in steward("audit", "verify", **OTHER_KEY).stdout


@pytest.mark.tampers
def test_a_portal_whose_seal_key_is_lost_can_go_on(member):
    for name, more in (("bob", {"STEWARD_SEAL_KEY_LOST": "yes"}), ("eve", {})):
        assert steward(*ADD.format(name).split(), **OTHER_KEY, **more).exit_code == 0
