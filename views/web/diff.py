"""Before and after, with the words that differ marked.

This is built in Python and not in a macro, because lists need it for every row.
"""

import difflib
import os
import re
from functools import lru_cache
from html import escape
from typing import Any

from markupsafe import Markup

from portal.core.i18n import ngettext
from portal.models import Values
from portal.records.formatting import FieldFormatter, ValueFormatter
from portal.views.web import file_values

EXCERPT = 60
MOST_WORDS_TO_COMPARE = 3000
"""Comparing takes quadratic time at worst, so longer texts are marked as a whole."""

WORD = re.compile(r"\s+|\S+")
SPACE = re.compile(r"\s")
MUTED = 'class="text-body-secondary"'
NOTHING = f"<span {MUTED}>–</span>"

escape_label = lru_cache(maxsize=1024)(escape)
"""For the texts that many rows of a list repeat."""


def brief(
    words: ValueFormatter,
    target: str,
    old: Values | None,
    new: Values | None,
    most: int = 3,
    *,
    title: str | None = None,
) -> Markup:
    """A few fields on a line each. A new record's `title` stands beside them, and is left out."""
    old, new, left_out = old or {}, new or {}, 0
    lines: list[str] = []
    for name in new or old:
        field = words.field(target, name)
        if field.is_hidden or (title and not old and len(new) > 1 and new[name] == title):
            continue
        if len(lines) == most:
            left_out += 1
            continue
        if field.has_files:
            before, after = (_file(words, field, side.get(name)) for side in (old, new))
        else:
            before, after = _excerpts(field.word(old.get(name)), field.word(new.get(name)))
        change = after or before
        if old and new and before != after:
            change = f"{before or NOTHING} <span {MUTED}>→</span> {after or NOTHING}"
        lines.append(f"<li><span {MUTED}>{escape_label(field.label)}</span> {change}</li>")
    if left_out:
        more = ngettext("and %(num)d more field", "and %(num)d more fields", left_out)
        lines.append(f"<li {MUTED}>{escape(more)}</li>")
    return Markup(f'<ul class="brief">{" ".join(lines)}</ul>')  # noqa: S704 (escaped above)


def _file(words: ValueFormatter, field: FieldFormatter, value: Any) -> str:
    if column := field.file_column(value):
        return str(file_values.shown(words.files, column, value, small=True))
    return escape(field.word(value))


def marked(before: str, after: str) -> tuple[Markup, Markup]:
    """Two texts, with removed words marked in the first and added words in the second."""
    old, new = _marked(before, after)
    return Markup(old), Markup(new)  # noqa: S704 (`_wrapped` escapes every word)


def _marked(before: str, after: str) -> tuple[str, str]:
    if before and after and before != after and not SPACE.search(before + after):
        return f"<del>{escape(before)}</del>", f"<ins>{escape(after)}</ins>"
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
    if len(before) > EXCERPT or len(after) > EXCERPT:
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
    """Spaces around the words are marked only where nothing else has changed."""
    text = escape("".join(words))
    if not text or step == "equal":
        return text
    inner = text.strip() or text
    return text.replace(inner, f"<{element}>{inner}</{element}>", 1)
