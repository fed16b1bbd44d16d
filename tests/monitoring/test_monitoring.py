"""Metrics, request ids and the server's log."""

import json
import logging
import re
import urllib.request
from datetime import timedelta

import pytest
from prometheus_client.parser import text_string_to_metric_families

from portal.monitoring import logs
from tests.support.commands import environment, serving
from tests.support.factories import propose

TOKEN = "t" * 32
BEARER = {"Authorization": f"Bearer {TOKEN}"}


def samples(text):
    """Each value by its name and labels, as in `name{a="1",b="2"}`."""
    found = {}
    for family in text_string_to_metric_families(text):
        for sample in family.samples:
            labels = ",".join(f'{name}="{word}"' for name, word in sorted(sample.labels.items()))
            found[f"{sample.name}{{{labels}}}"] = sample.value
    return found


@pytest.fixture
def lines(caplog):
    caplog.set_level(logging.INFO, "portal.requests")
    caplog.handler.setFormatter(logs.JsonLines())
    return lambda: [json.loads(line) for line in caplog.text.splitlines()]


def test_metrics_need_the_operators_token(portal, app, admin, api):
    client = app.test_client()
    assert client.get("/metrics", headers={"Authorization": "Bearer "}).status_code == 404
    portal.metrics_token = TOKEN
    for headers in ({}, {"Authorization": "Bearer ä"}, api(admin).headers):
        assert client.get("/metrics", headers=headers).status_code == 401
    assert client.get("/metrics", headers=BEARER).status_code == 200


def test_metrics_give_queue_outbox_and_latency(portal, app, clock, editor, product, api):
    portal.metrics_token = TOKEN
    propose(product, editor, stock=1)
    clock.shift(timedelta(hours=1))
    before = samples(app.test_client().get("/metrics", headers=BEARER).text)
    api().get("/me")
    found = samples(app.test_client().get("/metrics", headers=BEARER).text)

    assert found['steward_queue_length{status="pending"}'] == 1
    assert found['steward_queue_age_seconds{status="pending"}'] // 600 == 6
    assert found['steward_queue_age_seconds{status="inprogress"}'] == 0
    assert found['steward_outbox_length{channel="portal",state="waiting"}'] == 1
    assert found['steward_outbox_lag_seconds{channel="portal"}'] // 600 == 6
    for name in ('count{kind="api",status="4xx"}', 'bucket{kind="api",le="+Inf",status="4xx"}'):
        assert (
            found[f"steward_request_seconds_{name}"]
            == before[f"steward_request_seconds_{name}"] + 1
        )


def test_processes_of_one_server_count_together_and_log_json(tmp_path):
    env = environment() | {"STEWARD_METRICS_TOKEN": TOKEN, "STEWARD_LOG_LEVEL": "info"}
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with serving("serve", "--workers", "2", cwd=tmp_path, env=env) as (process, address, _printed):
        counts = []
        for _scrape in range(30):
            with opener.open(
                urllib.request.Request(f"{address}/metrics", headers=BEARER)
            ) as answer:
                found, last_id = samples(answer.read().decode()), answer.headers["X-Request-ID"]
            counts.append(found['steward_request_seconds_count{kind="other",status="2xx"}'])
        line = next(json.loads(each) for each in process.stdout if last_id in each)
    assert counts == list(range(30))
    assert (line["route"], line["status"], line["level"]) == ("/metrics", 200, "info")


def test_log_line_has_the_id_and_the_route_but_not_the_address(member, api, lines):
    answer = api(member).get("/submissions/77123?secret=hush")
    line = lines()[-1]
    assert line["request_id"] == answer.headers["X-Request-ID"]
    assert (line["route"], line["status"], line["user_id"]) == (
        "/api/v1/submissions/<int:id>",
        404,
        member.id,
    )
    assert "hush" not in str(line)
    assert logs.request_id.get() is None


def test_offered_id_counts_only_behind_a_trusted_proxy(portal, app):
    def id_for(offered):
        answer = app.test_client().get("/", headers={"X-Request-ID": offered})
        return answer.headers["X-Request-ID"]

    assert id_for("from-the-proxy") != "from-the-proxy"
    portal.trusted_proxies = 1
    assert id_for("from-the-proxy") == "from-the-proxy"
    assert re.fullmatch("[0-9a-f]{16}", id_for('"odd" one'))


def test_server_error_names_the_id_under_which_it_is_logged(app, monkeypatch, lines):
    monkeypatch.setitem(app.config, "PROPAGATE_EXCEPTIONS", False)
    monkeypatch.setitem(app.view_functions, "meta.healthz", lambda: 1 / 0)
    answer = app.test_client().get("/healthz")
    (error,) = (line for line in lines() if "exception" in line)
    assert "ZeroDivisionError" in error["exception"]
    assert error["request_id"] in answer.json["detail"]
