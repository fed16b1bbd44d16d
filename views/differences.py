"""Before and after, with the words that differ marked.

This is built in Python and not in a macro, because lists need it for every row.
"""

import difflib
import os
import re
from typing import Any

from markupsafe import Markup, escape

from portal.i18n import ngettext
from portal.models import Values
from portal.records.wording import Wording

EXCERPT = 60
MOST_WORDS_TO_COMPARE = 3000
"""Comparing takes quadratic time at worst, so longer texts are marked as a whole."""

WORD = re.compile(r"\s+|\S+")
QUIET = 'class="text-body-secondary"'
NOTHING = f"<span {QUIET}>–</span>"


def brief(
    words: Wording, target: str, old: Values | None, new: Values | None, most: int = 3
) -> Markup:
    """A few fields on a line each."""
    old, new = words.shown(target, old or {}), words.shown(target, new or {})
    names, lines = list(new or old), []
    for name in names[:most]:
        before, after = _excerpts(
            words(target, name, old.get(name)), words(target, name, new.get(name))
        )
        change = after or before
        if old and new:
            change = f"{before or NOTHING} <span {QUIET}>→</span> {after or NOTHING}"
        lines.append(f"<li><span {QUIET}>{escape(words.label(target, name))}</span> {change}</li>")
    if len(names) > most:
        more = ngettext("and %(num)d more field", "and %(num)d more fields", len(names) - most)
        lines.append(f"<li {QUIET}>{escape(more)}</li>")
    return Markup(f'<ul class="brief">{" ".join(lines)}</ul>')  # noqa: S704 (escaped above)


def marked(before: str, after: str) -> tuple[Markup, Markup]:
    """Two texts, with the words that went marked in one and those that came in the other."""
    old, new = _marked(before, after)
    return Markup(old), Markup(new)  # noqa: S704 (`_wrapped` escapes every word)


def _marked(before: str, after: str) -> tuple[str, str]:
    old, new = WORD.findall(before), WORD.findall(after)
    if len(old) + len(new) > MOST_WORDS_TO_COMPARE or set(old).isdisjoint(new):
        return _wrapped("del", old), _wrapped("ins", new)
    steps: Any = difflib.SequenceMatcher(str.isspace, old, new).get_opcodes()
    return (
        "".join(_wrapped("del", old[a:b], step) for step, a, b, _c, _d in steps),
        "".join(_wrapped("ins", new[c:d], step) for step, _a, _b, c, d in steps),
    )


def _excerpts(before: str, after: str) -> tuple[str, str]:
    """Long texts are cut down to the place where they begin to differ."""
    if max(len(before), len(after)) > EXCERPT:
        same = os.path.commonprefix([before, after])  # noqa: RUF071 (these are no paths)
        start = same.rfind(" ", 0, max(0, len(same) - EXCERPT // 4)) + 1
        before, after = (
            ("…" if start else "")
            + text[start : start + EXCERPT]
            + "…" * (len(text) > start + EXCERPT)
            for text in (before, after)
        )
    return _marked(before, after) if before and after else (escape(before), escape(after))


def _wrapped(element: str, words: list[str], step: str = "replace") -> str:
    text = escape("".join(words))
    return f"<{element}>{text}</{element}>" if text and step != "equal" else text
