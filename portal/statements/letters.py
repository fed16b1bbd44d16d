"""A statement's text, and the letter that is printed from it."""

import hashlib
from dataclasses import dataclass
from datetime import date
from functools import cached_property

from pydantic.alias_generators import to_camel

from portal.audit import log
from portal.core import config, i18n
from portal.core.errors import Conflict, Invalid
from portal.core.i18n import _
from portal.models import Values, now
from portal.models.statements import Statement, StatementEvent, StatementLetter, StatementText
from portal.policy.policy import Actor
from portal.statements import (
    arrangement,
    claims,
    definition_versions,
    departments,
    details,
    fonts,
    json_documents,
    pdf,
    stationery,
)
from portal.statements.arrangement import Arrangement, Entry, Facts, Passage
from portal.statements.definition import Definition
from portal.statements.layout import Layout
from portal.statements.permissions import Ability
from portal.statements.typesetting import typeset

NEGATIVE_TEXT = "negativeResponse"
"""The fixed text with which a negative response begins, where the definition has one."""


@dataclass(frozen=True)
class Draft:
    """Everything that a letter is printed from, except the letterhead."""

    title: str
    definition_version: int
    definition: Definition
    arrangement: Arrangement
    version: int
    facts: Facts
    layout: Layout

    @cached_property
    def passages(self) -> list[Passage]:
        return arrangement.compose(self.arrangement, self.definition, self.facts)

    def faults(self) -> list[json_documents.PathError]:
        found = [
            (f"blocks[{number}]", problem)
            for number, passage in enumerate(self.passages)
            for problem in passage.problems
        ]
        if not any(line.text.strip() for passage in self.passages for line in passage.lines):
            found.append(("blocks", _("The letter has no text yet.")))
        return found

    def print(self, *, final: bool = False) -> bytes:
        if final and (faults := self.faults()):
            raise json_documents.refusal(faults)
        pages = typeset(self.passages, self.layout, self.facts)
        printed = (run.text for page in pages for text in page.texts for run in text.runs)
        if final and (lacking := fonts.unprintable_error(printed)):
            raise Invalid(_("%(cause)s Look at the details.", cause=lacking))
        return pdf.draw(pages, stationery.current().letterhead, self.title)


def begin(statement: Statement) -> None:
    """Bind a statement to the current definition, with the first words of its letter."""
    version = definition_versions.current()
    with i18n.use_language(stationery.layout_document()["language"]):
        texts = ["*<t:title>*", _("Dear Sir or Madam,")]
        if statement.is_negative:
            usual = _(
                "Thank you for your request of <t:receiptDate>. We are not affected by the plan, "
                "and have no objections or comments."
            )
            texts.append(definition_versions.parsed(version).texts.get(NEGATIVE_TEXT, usual))
    entries = [Entry(type="text", replacement=text, addNewline=True) for text in texts]
    StatementText.create(
        statement=statement, definition=version, arrangement=Arrangement(blocks=entries).plain()
    )


def draft_of(statement: Statement, unsaved: object = None) -> Draft:
    """The stored draft, or the one with the `unsaved` arrangement. It is empty before `begin`."""
    row = StatementText.get_or_none(statement=statement)
    version = row.definition if row else definition_versions.current()
    definition = definition_versions.parsed(version)
    layout = Layout.model_validate(stationery.layout_document())
    if unsaved is None:
        entries = Arrangement.model_validate(row.arrangement if row else {"blocks": []})
    else:
        entries = arrangement.read(unsaved, definition)
    facts = _facts(statement, layout.language)
    return Draft(
        statement.title, version.id, definition, entries, row.version if row else 0, facts, layout
    )


def save(
    statement_id: int, task: str, raw: object, *, actor: Actor, version: int | None = None
) -> Statement:
    """Store an arrangement, even with problems. Raises `Conflict` if `version` is outdated."""
    with claims.working(statement_id, task, Ability.EDIT_TEXT, actor) as (policy, statement):
        row: StatementText = StatementText.get(statement=statement)
        if version not in (None, row.version):
            raise Conflict(_("The text was saved by somebody else since you opened it."))
        definition = definition_versions.parsed(row.definition)
        before = Arrangement.model_validate(row.arrangement)
        after = arrangement.read(raw, definition)
        if before != after:
            row.arrangement, row.version = after.plain(), row.version + 1
            row.save()
            old, new = _log_values(before), _log_values(after)
            log.row_event(StatementEvent.TEXT_SAVED, statement, actor=actor, old=old, new=new)
            claims.record_writer(policy, statement)
        return statement


def freeze(statement: Statement, draft: Draft, content: bytes) -> str:
    """Store the PDF that is handed in for approval, and return its checksum."""
    digest = hashlib.sha256(content).hexdigest()
    StatementLetter.create(
        statement=statement,
        dated=draft.facts.data["today"],
        language=draft.facts.language,
        digest=digest,
        content=content,
    )
    return digest


def frozen(statement: Statement) -> StatementLetter | None:
    """The letter that was handed in, without its content."""
    letter = StatementLetter
    query = letter.select(letter.id, letter.dated, letter.language, letter.digest)
    return query.where(letter.statement == statement).get_or_none()


def pdf_of(statement: Statement) -> tuple[str, bytes]:
    """The name and content of the letter as it was handed in, or else of the draft."""
    if letter := StatementLetter.get_or_none(statement=statement):
        with i18n.use_language(letter.language):
            return _("statement-%(id)d.pdf", id=statement.id), bytes(letter.content)
    return _("statement-%(id)d-draft.pdf", id=statement.id), draft_of(statement).print()


def _facts(statement: Statement, language: str) -> Facts:
    letter = frozen(statement)
    # A detail's placeholder is its name in camel case, such as `contactName`, except for the dates.
    data: dict[str, str | date | None] = {
        **{to_camel(name): getattr(statement, name) for name in details.LABELS},
        "receiptDate": statement.received_on,
        "dueDate": statement.due_on,
        "id": str(statement.id),
        "divisions": ", ".join(departments.names(statement)),
        "today": letter.dated if letter else now().astimezone(config.current().timezone).date(),
    }
    return Facts(data, letter.language if letter else language)


def _log_values(whole: Arrangement) -> Values:
    """An arrangement as lines that the log can compare."""
    lines = []
    for entry in whole.blocks:
        given = (f"{key} = {value}" for key, value in entry.placeholderValues.items())
        shown = entry.replacement or f"[{entry.textblockId or entry.type}]"
        lines.append("; ".join([shown, *given]) + "\n" * entry.addNewline)
    return {"text": "\n".join(lines)}
