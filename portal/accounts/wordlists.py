"""What zxcvbn's word lists say of a password or a word.

They take 12 MB that a process never gets back, and are needed a few times a day. A server therefore
asks a child process, which is this module run as a program.
"""

import json
import subprocess
import sys
import threading
from collections.abc import Callable, Iterable
from typing import Any

COMMON_RANK = 3000
GERMAN_GIVEN_NAMES = """
    achim andreas anja anke annika bernd birgit christoph dieter dirk eva finn florian franz
    franziska friedrich georg gerd gerhard günter hannes hans heike heinrich heinz helmut horst
    jan jens joachim johann johanna johannes jonas jörg josef jürgen kai karin karl katharina
    katrin kerstin klaus lars lena leon lukas maria marie markus matthias max monika niklas
    petra rainer ralf renate sabine silke sophie stefan susanne sven thorsten tobias ulrich
    ulrike ursula ute uwe werner wilhelm wolfgang
"""

use_subprocess = False

_lock = threading.Lock()
"""zxcvbn keeps the person's own words in a global, and one child at a time is enough."""


def score(password: str, personal_words: Iterable[str]) -> int:
    """How hard a password is to guess, from 0 to 4."""
    return int(_run(_score, password, list(personal_words)))


def common(words: Iterable[str]) -> set[str]:
    """Those of the lower-case words that are everyday English."""
    return set(_run(_common, list(words)))


def names() -> list[set[str]]:
    """Common given names, and common surnames, in lower case."""
    given, surnames = _run(_names)
    return [{*given, *GERMAN_GIVEN_NAMES.split()}, set(surnames)]


def _run(function: Callable[..., Any], *arguments: object) -> Any:
    with _lock:
        if not use_subprocess:
            return function(*arguments)
        call = json.dumps([function.__name__, *arguments]).encode()
        command = [sys.executable, "-P", "-m", __name__]
        return json.loads(subprocess.check_output(command, input=call))  # noqa: S603


def _score(password: str, personal_words: list[str]) -> int:
    from zxcvbn import zxcvbn

    return int(zxcvbn(password, personal_words)["score"])


def _common(words: list[str]) -> list[str]:
    from zxcvbn.frequency_lists import FREQUENCY_LISTS

    lists = (FREQUENCY_LISTS[name] for name in ("english_wikipedia", "us_tv_and_film"))
    return sorted(set(words) & {word for ranked in lists for word in ranked[:COMMON_RANK]})


def _names() -> list[list[str]]:
    from zxcvbn.frequency_lists import FREQUENCY_LISTS

    given = [*FREQUENCY_LISTS["female_names"][:1000], *FREQUENCY_LISTS["male_names"]]
    return [[name for name in given if len(name) > 2], FREQUENCY_LISTS["surnames"][:COMMON_RANK]]


if __name__ == "__main__":
    name, *given = json.load(sys.stdin)
    json.dump(globals()[name](*given), sys.stdout)
