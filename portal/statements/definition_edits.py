"""In-place edits of a definition's JSON. `definition_versions.save` checks the result."""

from typing import Any

from portal.core import parsers
from portal.core.errors import Invalid
from portal.core.i18n import _

Json = dict[str, Any]


def move(items: list[Json], place: int, *, up: bool) -> None:
    items.insert(max(0, place - 1) if up else place + 1, items.pop(place))


def rename_block(block: Json, name: str, others: list[Json]) -> None:
    """Rename a block, also in the rules of the others in its group."""
    old, block["id"] = block["id"], name
    for other in others:
        for ids in (other["excludes"], *(rule["ids"] for rule in other["requires"])):
            ids[:] = [name if block_id == old else block_id for block_id in ids]


def put(named: Json, name: str, value: object, *, replacing: str | None) -> None:
    """Store a fixed text or a list of choices, perhaps under a new name."""
    if name != replacing:
        if any(form in named and form != replacing for form in parsers.unicode_forms(name)):
            raise Invalid.at({"name": _("This name is taken.")})
        named.pop(replacing or "", None)
    named[name] = value


def format_choices(choices: dict[str, str]) -> str:
    return "\n".join(f"{key} = {text}".replace("\n", "\\n") for key, text in choices.items())


def parse_choices(typed: str) -> dict[str, str]:
    choices: dict[str, str] = {}
    for number, line in enumerate(typed.split("\n"), start=1):
        handle, equals, text = (part.strip() for part in line.partition("="))
        if line.strip() and (not handle or not equals or handle in choices):
            cause = _("Line %(line)d needs a handle of its own, followed by “=”.", line=number)
            raise Invalid.at({"text": cause})
        if handle:
            choices[handle] = text
    return choices
