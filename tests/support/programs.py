"""Other people's programs, which tests start on loopback."""

import os
import shutil

import pytest

SEARCHED = os.pathsep.join([os.environ.get("PATH", os.defpath), "/usr/sbin"])


def give_up(reason):
    """Skip the test. Under STEWARD_TEST_ALL, which CI sets, fail it instead."""
    (pytest.fail if os.environ.get("STEWARD_TEST_ALL") else pytest.skip)(reason)


def require_program(*names):
    """The path of the first of these programs that is installed."""
    for name in names:
        if path := shutil.which(name, path=SEARCHED):
            return path
    return give_up(f"This test needs {' or '.join(names)}, which is not on the PATH.")
