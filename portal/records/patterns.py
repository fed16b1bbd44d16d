"""Matching values with a pattern that an administrator wrote, in bounded time and memory.

Each value gets a short time, in which any sensible pattern is done. What a pattern needs beyond
that comes out of a reserve that refills slowly, so that a file of many slow values costs hardly
more than one of quick ones.
"""

import re
import time
from functools import lru_cache

import regex

from portal.core.i18n import _

LONGEST = 500
MOST_STEPS = 20_000
"""Compiling writes each repeat out as often as it must occur, and has no timeout."""

SECONDS_PER_VALUE = 0.000_05
SECONDS_PER_CHARACTER = 0.000_000_2
MOST_EXTRA_SECONDS = 0.1
RESERVE_SECONDS = 1.0
REFILL_SHARE = 0.05

TOKEN = re.compile(
    r"\\.|\[\^?\]?(?:\[:\^?\w+:\]|\\.|[^\]\\])*\]|\{(?P<least>[0-9]*)(?:,[0-9]*)?\}|.", re.S
)
OTHER_SYNTAX = re.compile(r"\(\?(?:#|[\w-]*(?:x|V1)[\w-]*[:)])")
"""Comments, verbose mode and nested sets, in which `TOKEN` would miscount the brackets."""


class TooSlow(ValueError):
    def __init__(self) -> None:
        super().__init__(
            _("Checking this against the field's pattern takes too long. Tell an administrator.")
        )


class Pattern:
    def __init__(self, text: str) -> None:
        """Raises ValueError with the cause if the text is no usable regular expression."""
        if len(text) > LONGEST:
            raise ValueError(_("A pattern can have at most %(most)d characters.", most=LONGEST))
        if OTHER_SYNTAX.search(text):
            raise ValueError(_("Write the pattern without comments and the flags x and V1."))
        if _steps(text) > MOST_STEPS:
            raise ValueError(
                _("This pattern repeats too much. Use smaller counts, or min and max.")
            )
        try:
            self._compiled = regex.compile(text, regex.VERSION0, cache_pattern=False)
        except (regex.error, ValueError, KeyError, OverflowError, RecursionError) as error:
            raise ValueError(_("This is no regular expression: %(why)s.", why=error)) from None
        self._reserve, self._refilled_at = RESERVE_SECONDS, time.monotonic()

    def matches(self, value: str) -> bool:
        """Whether the whole value matches. Raises TooSlow if that is not known in time."""
        granted = SECONDS_PER_VALUE + SECONDS_PER_CHARACTER * len(value)
        try:
            return self._match(value, granted)
        except TooSlow:
            now = time.monotonic()
            refill = (now - self._refilled_at) * REFILL_SHARE
            self._reserve, self._refilled_at = min(RESERVE_SECONDS, self._reserve + refill), now
            if self._reserve < MOST_EXTRA_SECONDS:
                raise
        started = time.thread_time()
        try:
            return self._match(value, granted + MOST_EXTRA_SECONDS)
        finally:
            self._reserve -= time.thread_time() - started

    def _match(self, value: str, seconds: float) -> bool:
        # The timeout counts the time of all threads, so the others must not run meanwhile.
        try:
            return self._compiled.fullmatch(value, concurrent=False, timeout=seconds) is not None
        except (TimeoutError, MemoryError):
            raise TooSlow from None


compiled = lru_cache(maxsize=256)(Pattern)
"""One for all threads, which so share its reserve."""


def _steps(text: str) -> int:
    """About how long a pattern is with its repeats written out."""
    groups, last = [0], 0
    for token in TOKEN.finditer(text):
        if token[0] == "(":
            groups.append(0)
            last = 0
        elif token[0] == ")" and len(groups) > 1:
            last = groups.pop()
            groups[-1] += last
        elif token[0] == "+" or token["least"] is not None:
            groups[-1] += last * (1 if token[0] == "+" else int(token["least"] or 0))
        else:
            last = 1
            groups[-1] += 1
    return sum(groups)
