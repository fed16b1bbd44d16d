"""The API's description is valid, and a client that is generated from it does the main job."""

import collections
import importlib
import json
import subprocess
import sys

import httpx
import pytest
from openapi_spec_validator import validate

pytestmark = pytest.mark.once


@pytest.fixture
def description(app):
    return app.test_client().get("/api/openapi.json").json


def operations(description):
    return [operation for path in description["paths"].values() for operation in path.values()]


def repeated(names):
    return [name for name, count in collections.Counter(names).items() if count > 1]


def test_the_description_is_valid_and_repeats_no_name(description):
    validate(description)
    assert repeated(tag["name"] for tag in description["tags"]) == []
    assert repeated(each["title"] for each in description["components"]["schemas"].values()) == []
    assert repeated(each["operationId"] for each in operations(description)) == []


def test_no_field_of_a_change_has_a_default(description):
    """A generated client sends defaults, and would set back what its user did not mention."""
    bodies = [
        path["patch"]["requestBody"]["content"]["application/json"]["schema"]["$ref"].split("/")[-1]
        for path in description["paths"].values()
        if "patch" in path
    ]
    assert bodies
    assert [
        f"{body}.{name}"
        for body in bodies
        for name, field in description["components"]["schemas"][body]["properties"].items()
        if field.get("default") is not None
    ] == []


def test_a_generated_client_proposes_and_confirms(
    description, app, api, editor, moderator, product, tmp_path, monkeypatch
):
    (tmp_path / "openapi.json").write_text(json.dumps(description))
    (tmp_path / "options.json").write_text('{"post_hooks": []}')  # they only format the code
    command = "generate --path openapi.json --config options.json --meta none --fail-on-warning"
    generated = subprocess.run(
        [sys.executable, "-m", "openapi_python_client", *command.split()],
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert generated.returncode == 0, generated.stdout + generated.stderr
    functions = {path.stem for path in tmp_path.glob("steward_client/api/*/[!_]*.py")}
    assert functions == {each["operationId"] for each in operations(description)}

    monkeypatch.syspath_prepend(tmp_path)
    package = importlib.import_module("steward_client")
    models = importlib.import_module("steward_client.models")

    def call(user, operation, *arguments, **options):
        token = api(user).headers["Authorization"].removeprefix("Bearer ")
        transport = {"transport": httpx.WSGITransport(app)}
        with package.AuthenticatedClient("http://localhost", token, httpx_args=transport) as client:
            function = importlib.import_module(f"steward_client.api.{operation}")
            return function.sync(*arguments, client=client, **options)

    record = "product", str(product.id)
    change = models.ChangeIn.from_dict({"values": {"price": "2.55"}, "base": {"price": "2.40"}})
    proposed = call(editor, "records.update_record", *record, body=change)
    waiting = call(moderator, "submissions.list_submissions", status=models.State.PENDING)
    assert [each.id for each in waiting.items] == [proposed.id]

    confirm = "submissions.confirm_submission", proposed.id
    refusal = call(editor, *confirm, body=models.ConfirmIn())
    assert (type(refusal), refusal.status) == (models.Problem, 403)
    assert call(moderator, *confirm, body=models.ConfirmIn()).status is models.State.CONFIRMED
    assert call(editor, "records.get_record", *record).values["price"] == "2.55"
