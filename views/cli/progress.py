"""Showing how far a long command has come."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator

from portal.views.cli.base import say

QUIET_SECONDS = 2.0
STEPS = 4


@contextlib.contextmanager
def progress_bar(title: str) -> Iterator[Callable[[float], None]]:
    """A bar on a terminal. Elsewhere a line for each quarter, once the work has taken a while."""
    if not sys.stderr.isatty():
        yield _plain_lines(title)
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as bars:
        task = bars.add_task(title, total=1)
        yield lambda share: bars.update(task, completed=share)


def _plain_lines(title: str) -> Callable[[float], None]:
    began, said = time.monotonic(), 0

    def progress(share: float) -> None:
        nonlocal said
        if (step := int(share * STEPS)) > said and time.monotonic() - began >= QUIET_SECONDS:
            said = step
            say(f"{title}: {share:.0%}")

    return progress
