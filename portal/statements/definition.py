"""A definition: the text blocks in their groups, with their rules, choices and fixed texts."""

from collections.abc import Collection, Iterator
from functools import cached_property
from typing import Annotated, Literal

from pydantic import Field

from portal.core.i18n import _
from portal.core.i18n import lazy_gettext as lazy
from portal.statements import json_documents, markup
from portal.statements.json_documents import Document, PathError, Text
from portal.statements.unusable_blocks import Search

STATEMENT_DATA = {
    "id": lazy("Number"),
    "title": lazy("Title"),
    "type": lazy("Type"),
    "receiptDate": lazy("Received"),
    "dueDate": lazy("Due"),
    "city": lazy("City"),
    "district": lazy("District"),
    "reference": lazy("Sender’s reference"),
    "divisions": lazy("Departments"),
    "contactOrganisation": lazy("Contact’s organisation"),
    "contactName": lazy("Contact’s name"),
    "contactStreet": lazy("Contact’s street and number"),
    "contactPostalCode": lazy("Contact’s postal code"),
    "contactCity": lazy("Contact’s city"),
    "contactCountry": lazy("Contact’s country"),
    "contactEmail": lazy("Contact’s e-mail"),
    "today": lazy("Date of the letter"),
}
DATA_PLACEHOLDERS = {f"t:{name}" for name in STATEMENT_DATA}
MOST_BLOCKS = 2000

Name = Annotated[Text, Field(min_length=1, max_length=100)]
Wording = Annotated[Text, Field(max_length=20_000)]


class Rule(Document):
    type: Literal["and", "or", "xor"]
    ids: list[Name] = Field(min_length=1)

    def holds(self, earlier: Collection[str]) -> bool:
        found = sum(block_id in earlier for block_id in self.ids)
        return {"and": found == len(self.ids), "or": found >= 1, "xor": found == 1}[self.type]

    @property
    def sentence(self) -> str:
        ids = quoted(self.ids)
        if len(self.ids) == 1:
            return _("Needs %(block)s before it.", block=ids)
        return {
            "and": _("Needs all of these before it: %(blocks)s.", blocks=ids),
            "or": _("Needs at least one of these before it: %(blocks)s.", blocks=ids),
            "xor": _("Needs exactly one of these before it: %(blocks)s.", blocks=ids),
        }[self.type]


class Block(Document):
    id: Name
    text: Wording
    requires: list[Rule] = []
    excludes: list[Name] = []


class BlockGroup(Document):
    name: Name
    blocks: list[Block] = []


class Definition(Document):
    groups: list[BlockGroup]
    selects: dict[Name, dict[Name, Wording]] = Field(
        default={}, description="For each `<s:name>`, the text of each choice by its handle."
    )
    texts: dict[Name, Wording] = Field(default={}, description="Fixed texts for `<t:name>`.")

    @cached_property
    def blocks(self) -> dict[str, Block]:
        return {block.id: block for group in self.groups for block in group.blocks}

    @cached_property
    def exclusions(self) -> dict[str, set[str]]:
        """The blocks that each block excludes or is excluded by."""
        both_ways = {block.id: set(block.excludes) for block in self.blocks.values()}
        for block in self.blocks.values():
            for other in block.excludes:
                both_ways[other].add(block.id)
        return both_ways

    def placeholder_errors(self, text: str, kinds: str = "fdst") -> Iterator[str]:
        """The errors in a text's placeholders. `kinds` has the letters of the allowed ones."""
        for typed in markup.malformed(text):
            yield _(
                "“%(typed)s” is no placeholder. Write <f:name>, <d:name>, <s:name> or <t:name>.",
                typed=typed,
            )
        for key in markup.placeholders(text):
            kind, name = key.split(":")
            if key in DATA_PLACEHOLDERS:
                continue
            if kind not in kinds:
                yield _("<%(key)s> cannot stand here, only statement data.", key=key)
            elif kind == "s" and name not in self.selects:
                yield _("There is no list of choices for <%(key)s>.", key=key)
            elif kind == "t" and name not in self.texts:
                yield _("<%(key)s> is neither statement data nor a fixed text.", key=key)


def read(raw: object) -> Definition:
    """Parse a definition. Raises `Invalid` with the path and message of each error."""
    definition = json_documents.read(Definition, raw)
    faults = [*_id_errors(definition), *_text_errors(definition)]
    if faults := faults or list(_unusable_blocks(definition)):
        raise json_documents.refusal(faults)
    return definition


def quoted(ids: Collection[str]) -> str:
    return ", ".join(_("“%(name)s”", name=name) for name in ids)


def _blocks_with_paths(definition: Definition) -> Iterator[tuple[str, BlockGroup, Block]]:
    for outer, group in enumerate(definition.groups):
        for inner, block in enumerate(group.blocks):
            yield f"groups[{outer}].blocks[{inner}]", group, block


def _in_block(block: Block, cause: str) -> str:
    return _("Block “%(id)s”: %(cause)s", id=block.id, cause=cause)


def _id_errors(definition: Definition) -> Iterator[PathError]:
    if len(definition.blocks) > MOST_BLOCKS:
        yield "groups", _("There may be at most %(most)d blocks.", most=MOST_BLOCKS)
    names: set[str] = set()
    for number, group in enumerate(definition.groups):
        if group.name in names:
            yield f"groups[{number}].name", _("Two groups are named “%(name)s”.", name=group.name)
        names.add(group.name)

    group_of: dict[str, BlockGroup] = {}
    for place, group, block in _blocks_with_paths(definition):
        if block.id in group_of:
            yield f"{place}.id", _("Two blocks have the id “%(id)s”.", id=block.id)
        group_of.setdefault(block.id, group)
    for place, group, block in _blocks_with_paths(definition):
        lists = {f"requires[{number}].ids": rule.ids for number, rule in enumerate(block.requires)}
        for part, ids in (lists | {"excludes": block.excludes}).items():
            seen: set[str] = set()
            for other in ids:
                cause = None
                if other in seen:
                    cause = _("A rule names “%(id)s” twice.", id=other)
                elif other not in group_of:
                    cause = _("A rule names “%(id)s”, and there is no such block.", id=other)
                elif group_of[other] is not group:
                    cause = _("A rule names “%(id)s”, which is in another group.", id=other)
                seen.add(other)
                if cause:
                    yield f"{place}.{part}", _in_block(block, cause)


def _text_errors(definition: Definition) -> Iterator[PathError]:
    for place, _group, block in _blocks_with_paths(definition):
        if not block.text.strip():
            yield f"{place}.text", _in_block(block, _("The text is empty."))
        for cause in definition.placeholder_errors(block.text):
            yield f"{place}.text", _in_block(block, cause)

    texts = {f"texts.{name}": text for name, text in definition.texts.items()}
    for name, choices in definition.selects.items():
        if not choices:
            yield f"selects.{name}", _("A list needs at least one choice.")
        texts |= {f"selects.{name}.{handle}": text for handle, text in choices.items()}
    for place, text in texts.items():
        yield from ((place, cause) for cause in definition.placeholder_errors(text, kinds=""))
    for part in ("selects", "texts"):
        for name in getattr(definition, part):
            if not markup.PLACEHOLDER.fullmatch(f"<t:{name}>"):
                yield f"{part}.{name}", _("Use letters, digits, dots and dashes in a name.")
            elif part == "texts" and name in STATEMENT_DATA:
                yield f"{part}.{name}", _("This name belongs to statement data.")


def _unusable_blocks(definition: Definition) -> Iterator[PathError]:
    search = Search(
        {b.id: [(rule.type, rule.ids) for rule in b.requires] for b in definition.blocks.values()},
        definition.exclusions,
    )
    for place, _group, block in _blocks_with_paths(definition):
        if search.is_unusable(block.id):
            cause = _(
                "It can never be used: its rules and those of the blocks that it needs "
                "contradict each other or run in a circle."
            )
            yield place, _in_block(block, cause)
