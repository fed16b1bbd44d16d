import re
from datetime import timedelta
from urllib.request import urlopen

import pytest

from portal.demo import community
from portal.models import Agent, LogEntry, ManagerRight, Product, State, Submission, User
from tests.routes.table import ROLES
from tests.support.commands import environment, serving, steward
from tests.support.factories import PASSWORD


def test_user_add_makes_an_active_account_logged_to_the_operator(web):
    result = steward(
        "user",
        "add",
        "ada",
        "--email",
        "ada@example.org",
        "--role",
        "admin",
        "--password-stdin",
        stdin=PASSWORD + "\n",
    )
    assert (result.exit_code, result.stdout, LogEntry.get().agent) == (0, "", Agent.OPERATOR)
    assert "Settings" in web(User.get()).text("/settings/")


def test_user_add_without_a_password_prints_a_link_that_sets_one(web):
    link = steward("user", "add", "ada", "--email", "ada@example.org").stdout.strip()
    assert User.get().password_hash is None
    assert "Set your password" in web().text(link.removeprefix("http://127.0.0.1:8000"))


def test_user_token_prints_a_token_and_nothing_else(api, member):
    result = steward("user", "token", "pia")
    answer = api().send("GET", "/me", headers={"Authorization": f"Bearer {result.stdout.strip()}"})
    assert (answer.json["username"], result.stderr) == ("pia", "")


def test_grant(member, product):
    assert (
        steward("grant", "pia", "product", "editor", "--row", product.id, "--until", "8h").exit_code
        == 0
    )
    right = ManagerRight.get()
    assert (right.key, right.valid_to - right.valid_from) == (str(product.id), timedelta(hours=8))


@pytest.mark.parametrize(
    ("call", "code", "cause"),
    [
        ("user add pia --email other@example.org", 1, "username is taken"),
        ("user add new --email new@example.org --role king", 2, "--role"),
        ("user token nobody", 1, "no user 'nobody'"),
        ("grant pia steward_user editor", 1, "The targets are"),
        ("import product missing.csv", 2, "does not exist"),
        ("export product --output /no/such/folder/x.csv", 1, "No such file"),
    ],
)
def test_a_refusal_or_wrong_call_names_its_cause(call, code, cause, member):
    result = steward(*call.split())
    assert (result.exit_code, result.stdout) == (code, "")
    assert cause in result.stderr


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("STEWARD_TIMEZONE", "Mars/Olympus"),
        ("STEWARD_ROUND_SECONDS", "-1"),
        ("STEWARD_SECRET_KEY", "short"),
        ("STEWARD_BASE_URL", "example.org"),
        pytest.param("STEWARD_CA_FILE", __file__, id="STEWARD_CA_FILE-no-certificate"),
        ("STEWARD_DATABASE_URL", "mysql://x"),
        ("STEWARD_DATABASE_URL", "sqlite:////no/such/folder/x.db"),
    ],
)
def test_a_wrong_setting_stops_the_start_and_is_named(name, value):
    result = steward("migrate", **{name: value})
    assert (result.exit_code, name in result.stderr) == (1, True)


@pytest.mark.tampers
def test_check_passes_and_then_names_a_breach(product):
    assert steward("check").exit_code == 0
    Product.update(stock=99).execute()
    result = steward("check")
    assert (result.exit_code, "differs from its log" in result.stdout) == (1, True)


@pytest.mark.parametrize("workers", ["1", "2"])
def test_serve_prints_the_first_administrators_link_and_ends_cleanly(workers, tmp_path):
    with serving("serve", "--workers", workers, cwd=tmp_path, env=environment()) as (
        process,
        address,
        _,
    ):
        link = next(line for line in process.stdout if line.startswith(address)).strip()
        with urlopen(link) as answer:
            assert b"Create the first administrator" in answer.read()
        process.terminate()
        assert process.wait(timeout=60) == 0


@pytest.mark.once
def test_the_demo_has_an_account_for_each_role_and_touches_no_real_database(tmp_path):
    (tmp_path / ".env").write_text("STEWARD_DATA=real\n")
    with serving("demo", cwd=tmp_path, env=environment()) as (_, address, printed):
        assert address.startswith("http://127.0.0.1:")
        assert set(ROLES) <= {line.split()[0] for line in printed.splitlines() if line.strip()}
    assert (User.select().count(), [each.name for each in tmp_path.iterdir()]) == (0, [".env"])


def test_every_list_and_case_of_the_demo_loads(app, web):
    accounts = {each.username: each for each in community.build()}
    assert {each.status for each in Submission.select()} >= {
        State.PENDING,
        State.INPROGRESS,
        State.CONFIRMED,
        State.DENIED,
    }
    page = web()
    page.post("/sign-in", username="ada", password=accounts["ada"].password)
    sections = set(re.findall(r'class="nav-link" href="([^"]+)"', page.get("/").text))
    submissions = [f"/submissions/{each.id}" for each in Submission.select().where(Submission.held)]
    entries = {entry.event: f"/log/details/?id={entry.id}" for entry in LogEntry.select()}
    assert len(sections) > 20
    for url in (*sections, *submissions, *entries.values()):
        assert page.get(url).status_code == 200, url
