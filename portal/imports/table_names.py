"""What a table that is made on a page is called. People give a label, and the name follows."""

import itertools
from collections.abc import Callable
from pathlib import PurePath
from typing import Any

from portal.core import parsers
from portal.core.errors import Invalid
from portal.core.i18n import _
from portal.records import made_names, tables
from portal.records.made_tables import LONGEST_LABEL


def _label(raw: object) -> str:
    if parsers.is_blank(raw):
        raise ValueError(_("This is required."))
    return parsers.text(raw, longest=LONGEST_LABEL)


PARSERS: dict[str, Callable[[Any], Any]] = {
    "label": _label,
    "name": lambda raw: None if parsers.is_blank(raw) else parsers.text(raw, longest=200),
}


def label_for_file(file_name: str) -> str:
    """A label that no table has, such as “Drinking fountains” for drinking_fountains.csv."""
    stem = PurePath(file_name.replace("\\", "/")).stem.replace("_", " ")
    words = " ".join("".join(char for char in stem if char.isprintable()).split())
    first = (words[:1].upper() + words[1:])[: LONGEST_LABEL - 10].strip() or _("New table")
    numbered = (f"{first} {number}" for number in itertools.count(2))
    return next(label for label in itertools.chain([first], numbered) if not _is_taken(label))


def free_name(label: str, name: str | None = None) -> str:
    """The given name, or else one made from the label. Raises Invalid if that is taken."""
    if name is not None:
        made_names.require_free_table_name(name)
        return name
    if _is_taken(label):
        cause = _("A table is called “%(name)s” already. Give this one another name.", name=label)
        raise Invalid.at({"label": cause})
    return made_names.table_name(label)


def _is_taken(label: str) -> bool:
    return parsers.folded(label) in {parsers.folded(str(t.label)) for t in tables.all_tables()}
