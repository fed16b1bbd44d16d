"""An arrangement is the list of a letter's entries. This checks it and fills in placeholders."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Any, Literal

from pydantic import Field

from portal.core import i18n, l10n, parsers
from portal.core.errors import Invalid
from portal.core.i18n import _
from portal.statements import fonts, json_documents, markup
from portal.statements.definition import STATEMENT_DATA, Definition, Name, Wording, quoted
from portal.statements.json_documents import Document, PathError
from portal.statements.markup import Line, Value

MOST_ENTRIES = 300
LONGEST_LETTER = 300_000


class Entry(Document):
    type: Literal["block", "text", "newline", "pagebreak"]
    textblockId: Name | None = None  # noqa: N815
    replacement: Wording | None = Field(default=None, description="The wording of a `text`.")
    addNewline: bool = Field(default=False, description="Leave a blank line after it.")  # noqa: N815
    placeholderValues: dict[Name, Wording] = {}  # noqa: N815

    def wording(self, definition: Definition) -> str:
        if self.textblockId is not None:
            return definition.blocks[self.textblockId].text
        return self.replacement or ""

    def open_placeholders(self, definition: Definition) -> list[str]:
        return [key for key in markup.placeholders(self.wording(definition)) if key[0] != "t"]


class Arrangement(Document):
    blocks: list[Entry] = Field(max_length=MOST_ENTRIES)

    def plain(self) -> dict[str, Any]:
        return self.model_dump(exclude_defaults=True)


@dataclass(frozen=True)
class Facts:
    """The statement data for `<t:name>`, and the language in which a letter formats dates."""

    data: Mapping[str, str | date | None]
    language: str = i18n.SOURCE_LANGUAGE

    def get(self, name: str) -> str | None:
        value = self.data.get(name)
        return self.format_date(value) if isinstance(value, date) else value or None

    def format_date(self, day: date) -> str:
        with i18n.use_language(self.language):
            return l10n.long_day(day)


@dataclass
class Passage:
    """An entry with its placeholders filled in. Problems are allowed in drafts only."""

    entry: Entry
    lines: list[Line]
    problems: list[str] = field(default_factory=list)


def read(raw: object, definition: Definition) -> Arrangement:
    """Parse an arrangement. Raises `Invalid` for errors that are not allowed even in a draft."""
    arrangement = json_documents.read(Arrangement, raw)
    faults = [
        (f"blocks[{number}].{part}", cause)
        for number, entry in enumerate(arrangement.blocks)
        for part, cause in _entry_errors(entry, definition)
    ]
    if faults:
        raise json_documents.refusal(faults)
    if sum(_length(entry, definition) for entry in arrangement.blocks) > LONGEST_LETTER:
        cause = _("A letter may have at most %(most)d characters.", most=LONGEST_LETTER)
        raise Invalid.at({"blocks": cause})
    return arrangement


def compose(arrangement: Arrangement, definition: Definition, facts: Facts) -> list[Passage]:
    used = {entry.textblockId for entry in arrangement.blocks}
    earlier: set[str] = set()
    passages = []
    for entry in arrangement.blocks:
        passage = _Filler(entry, definition, facts).passage()
        if (name := entry.textblockId) is not None:
            rules = definition.blocks[name].requires
            broken = [rule.sentence for rule in rules if not rule.holds(earlier)]
            if clashes := sorted(definition.exclusions[name] & used):
                broken.append(_("Cannot stand together with %(blocks)s.", blocks=quoted(clashes)))
            passage.problems[:0] = broken
            earlier.add(name)
        passages.append(passage)
    return passages


def _entry_errors(entry: Entry, definition: Definition) -> Iterator[PathError]:
    if entry.type == "block" and entry.textblockId not in definition.blocks:
        yield "textblockId", _("This statement’s definition has no such block.")
        return
    if entry.type != "block" and entry.textblockId is not None:
        yield "textblockId", _("Only an entry of the type “block” names a block.")
        return
    if entry.type != "text" and entry.replacement is not None:
        yield "replacement", _("Only an entry of the type “text” has a wording of its own.")
    for key in entry.placeholderValues.keys() - entry.open_placeholders(definition):
        yield f"placeholderValues.{key}", _("The text has no such placeholder to fill in.")


def _length(entry: Entry, definition: Definition) -> int:
    """Roughly how many characters an entry prints. A value counts once for each placeholder."""
    text = entry.wording(definition)
    given = (entry.placeholderValues.get(key, "") for key in markup.PLACEHOLDER.findall(text))
    return len(text) + sum(map(len, given))


class _Filler:
    def __init__(self, entry: Entry, definition: Definition, facts: Facts) -> None:
        self.entry, self.definition, self.facts = entry, definition, facts
        self.problems: list[str] = []

    def passage(self) -> Passage:
        if self.entry.type == "pagebreak":
            return Passage(self.entry, [])
        lines = self._fill(self.entry.wording(self.definition), kinds="fdst")
        if lacking := fonts.unprintable_error(run.text for line in lines for run in line.runs):
            self.problems.append(lacking)
        return Passage(self.entry, lines, list(dict.fromkeys(self.problems)))

    def _fill(self, text: str, kinds: str) -> list[Line]:
        self.problems += self.definition.placeholder_errors(text, kinds)
        return markup.fill(markup.parse(text), lambda key: self._value(key, kinds))

    def _value(self, key: str, kinds: str) -> Value:
        kind, name = key.split(":")
        if kind == "t" and name in STATEMENT_DATA:
            if (fact := self.facts.get(name)) is None:
                self.problems.append(
                    _("“%(field)s” is empty in the details.", field=STATEMENT_DATA[name])
                )
            return fact
        if kind not in kinds or (kind == "s" and name not in self.definition.selects):
            return None  # reported with the text that it stands in
        if kind == "t":
            fixed = self.definition.texts.get(name)
            return None if fixed is None else self._fill(fixed, kinds="")

        given = self.entry.placeholderValues.get(key, "")
        if not given.strip():
            self.problems.append(_("Fill in “%(name)s”.", name=name))
        elif kind == "f":
            return self._fill(given, kinds="t")
        elif kind == "d":
            try:
                return self.facts.format_date(parsers.day(given))
            except ValueError:
                self.problems.append(_("“%(name)s” must be a date such as 2030-12-31.", name=name))
        elif given in (choices := self.definition.selects[name]):
            return self._fill(choices[given], kinds="")
        else:
            self.problems.append(
                _("“%(name)s” must be one of: %(handles)s.", name=name, handles=quoted(choices))
            )
        return None
