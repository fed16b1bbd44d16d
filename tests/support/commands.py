"""Running the `steward` command against a test's portal."""

import contextlib
import os
import re
import subprocess
import sys
from pathlib import Path

from click.testing import CliRunner

from portal.app import startup
from portal.core import config
from portal.views.cli import main

STEWARD = Path(sys.executable).with_name("steward")


def environment():
    """The variables that point a command at the present portal."""
    present = config.current()
    names = ("data", "database_url", "secret_key", "seal_key", "round_seconds")
    return {f"STEWARD_{name.upper()}": str(getattr(present, name)) for name in names}


def steward(*arguments, stdin=None, **variables):
    """Run a command in this process."""
    present = config.current()
    try:
        return CliRunner().invoke(
            main,
            list(map(str, arguments)),
            stdin,
            environment() | variables,
            catch_exceptions=False,
        )
    finally:
        startup.start(present)


@contextlib.contextmanager
def serving(*arguments, cwd, env, program=STEWARD, port=0):
    """Run a server as its own process. Gives the process, its address and what it has printed."""
    outside = {name: value for name, value in os.environ.items() if not name.startswith("STEWARD_")}
    with subprocess.Popen(
        [program, *arguments, "--port", str(port)],
        cwd=cwd,
        env=outside | env,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    ) as process:
        try:
            printed = ""
            while not (address := re.search(r"is at (\S+)", printed)):
                line = process.stdout.readline()
                assert line, printed
                printed += line
            yield process, address[1], printed
        finally:
            process.terminate()
