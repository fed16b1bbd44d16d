"""Schemathesis against the OpenAPI description: every operation in it, seeded and briefly.

Random ids find nothing, so every other request borrows its path from the table in tests/routes.
The table's own requests are sent too, since they are the ones that succeed.
"""

import itertools
import os
import re
from urllib.parse import parse_qsl, urlsplit

import pytest
import schemathesis
from hypothesis import Phase, given, seed, settings
from hypothesis import strategies as st
from schemathesis import GenerationMode
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi.checks import (
    content_type_conformance,
    response_schema_conformance,
    status_code_conformance,
)

from tests.support.probes import rolled_back
from tests.views.test_routes import ROUTES, filled, world  # noqa: F401

EXAMPLES = int(os.environ.get("STEWARD_TEST_EXAMPLES", "4"))
CHECKS = [
    not_a_server_error,
    status_code_conformance,
    content_type_conformance,
    response_schema_conformance,
]


def known_requests(app, world):  # noqa: F811
    """For each operation, the table's requests: who sends it, and its parts."""
    urls, known = app.url_map.bind("localhost"), {}
    for route in ROUTES:
        if route.url.startswith("/api/v1/") and (senders := route.allowed & set(world.people)):
            url = urlsplit(filled(route.url, world))
            rule, arguments = urls.match(url.path, route.method, return_rule=True)
            path = re.sub(r"<(?:[^>]*:)?(\w+)>", r"{\1}", rule.rule)
            parts = {
                "path_parameters": arguments,
                "query": dict(parse_qsl(url.query)),
            }
            if route.body:
                parts |= {"body": filled(route.body, world), "media_type": "application/json"}
            known.setdefault(f"{route.method} {path}", []).append((min(senders), parts))
    return known


def fault_of(case, client):
    try:
        with rolled_back():
            answer = case.call(headers=client.headers)
        case.validate_response(answer, checks=CHECKS)
    except (Exception, BaseExceptionGroup) as error:  # noted, so that one run shows every fault
        causes = "; ".join(str(each)[:400] for each in getattr(error, "exceptions", [repr(error)]))
        return f"{case.operation.label} {case.path_parameters} {case.query} {case.body}: {causes}"
    return None


def generated(operation):
    cases = []

    @seed(4)
    @settings(max_examples=EXAMPLES, phases=[Phase.generate])
    @given(st.one_of(operation.as_strategy(mode) for mode in GenerationMode))
    def collect(case):
        cases.append(case)

    collect()
    return cases


@pytest.mark.sweep
def test_no_server_error_and_no_answer_outside_the_description(app, world, api):  # noqa: F811
    schema = schemathesis.openapi.from_wsgi("/api/openapi.json", app)
    schema.config.generation.update(with_security_parameters=False)  # or they replace the token
    clients = {who: api(user) for who, user in world.people.items()}
    known, faults = known_requests(app, world), []
    for operation in (found.ok() for found in schema.get_all_operations()):
        requests = known.pop(operation.label, [])
        for who, parts in requests:
            faults.append(fault_of(operation.Case(**parts), clients[who]))
        for case, borrowed in zip(generated(operation), itertools.cycle([*requests[:1], None])):
            who, parts = borrowed or ("admin", None)
            if parts:
                case.path_parameters = parts["path_parameters"]
            faults.append(fault_of(case, clients[who]))
    assert known == {}
    assert not any(faults), "\n".join(filter(None, faults))


def test_every_api_route_is_described(app):
    described = app.test_client().get("/api/openapi.json").json["paths"]
    routes = [rule for rule in app.url_map.iter_rules() if rule.rule.startswith("/api/v1/")]
    methods = sum(len(rule.methods - {"HEAD", "OPTIONS"}) for rule in routes)
    assert sum(map(len, described.values())) == methods


def test_every_answer_has_a_schema_to_be_held_against(app):
    """Schemathesis passes over an empty schema, and one with a reference that leads nowhere."""
    answer = app.test_client().get("/api/openapi.json")
    parts = answer.json["components"]
    defined = {f"#/components/{kind}/{name}" for kind in parts for name in parts[kind]}
    assert set(re.findall(r'"\$ref": ?"([^"]+)"', answer.text)) <= defined
    shapeless = [
        f"{method} {path}"
        for path, operations in answer.json["paths"].items()
        for method, operation in operations.items()
        for response in operation["responses"].values()
        if response.get("content", {}).get("application/json") == {"schema": {}}
    ]
    assert shapeless == []
