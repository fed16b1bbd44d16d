"""In every capability, the same job has the same file, names and signature."""

import inspect

import pytest

from portal.app.capabilities import BUILT_IN
from portal.core import signals
from portal.db import idempotency

pytestmark = [
    pytest.mark.once,
    pytest.mark.parametrize("capability", BUILT_IN, ids=lambda capability: capability.name),
]

PARAMETERS = {"collect": ["user"], "erase": ["user", "actor"], "find": ["search"]}


def test_what_the_worker_runs_is_in_jobs(capability):
    for job in set(capability.jobs) - {idempotency.forget_old_responses}:
        assert job.__module__ == f"portal.{capability.name}.jobs"


def test_what_erases_or_hands_over_a_persons_data_is_in_privacy(capability):
    names = {signals.collecting: "collect", signals.erasing: "erase"}
    functions = [(names[hook], each) for hook, each in capability.receivers if hook in names]
    for name, function in [*functions, *(("find", each) for each in capability.privacy_finders)]:
        assert "privacy" in function.__module__.split(".")
        assert function.__name__ == name
        assert list(inspect.signature(function).parameters) == PARAMETERS[name]
