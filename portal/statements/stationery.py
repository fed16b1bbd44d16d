"""The current letterhead and layout."""

import hashlib
from dataclasses import dataclass
from typing import Any

from portal.audit import log
from portal.core.errors import Conflict, Invalid
from portal.core.i18n import _
from portal.files import names
from portal.models import Values
from portal.models.statements import Stationery
from portal.policy.policy import Actor, Policy
from portal.policy.transaction import writing
from portal.statements import json_documents, layout, pdf, permissions
from portal.statements.arrangement import Entry, Facts, Passage
from portal.statements.definition import STATEMENT_DATA
from portal.statements.markup import parse
from portal.statements.permissions import Ability
from portal.statements.typesetting import typeset

LARGEST_LETTERHEAD = 10 * 1024 * 1024


@dataclass(frozen=True)
class Paper:
    letterhead: bytes
    document: dict[str, Any]


def layout_document() -> dict[str, Any]:
    row = Stationery.select(Stationery.layout).get_or_none()
    return (row.layout if row else None) or layout.DEFAULT


def letterhead_name() -> str | None:
    row = Stationery.select(Stationery.letterhead_name).get_or_none()
    return row.letterhead_name if row else None


def current() -> Paper:
    return _paper(Stationery.get_or_none() or Stationery())


def change(
    *, actor: Actor, document: object = None, letterhead: tuple[str, bytes] | None = None
) -> None:
    """Store a layout, a letterhead with its file name, or both, once a sample prints on them."""
    permissions.require(Policy(actor), Ability.CONFIGURE)
    seen = current()
    if letterhead and len(letterhead[1]) > LARGEST_LETTERHEAD:
        raise Invalid(_("A letterhead may have %(most)d MB.", most=LARGEST_LETTERHEAD >> 20))
    sheet = letterhead[1] if letterhead else seen.letterhead
    checked = layout.read(seen.document if document is None else document, pdf.page_sizes(sheet))
    paper = Paper(sheet, checked.model_dump(by_alias=True))
    sample(paper)

    with writing(actor) as policy:
        permissions.require(policy, Ability.CONFIGURE)
        row = Stationery.get_or_none() or Stationery.create()
        if _paper(row) != seen:
            raise Conflict(_("Somebody has just changed this. Try again."))
        before = _log_values(row)
        row.layout = paper.document
        if letterhead:
            row.letterhead = sheet
            row.letterhead_name = names.file_name(letterhead[0]) or "letterhead.pdf"
        row.save()
        log.row_change(row, before, _log_values(row), actor=actor)


def reset(*, actor: Actor) -> None:
    """Go back to the plain letterhead and its layout."""
    with writing(actor) as policy:
        permissions.require(policy, Ability.CONFIGURE)
        if row := Stationery.get_or_none():
            log.row_change(row, _log_values(row), _log_values(Stationery()), actor=actor)
            row.delete_instance()


def sample(paper: Paper) -> bytes:
    """Two pages on which each placeholder prints its own label."""
    sentence = _("This is how the text of a letter runs, with *bold* and _italic_ words.")
    text = Passage(Entry(type="text"), parse(f"{' '.join([sentence] * 4)}\n* {sentence}"))
    facts = Facts({name: str(label) for name, label in STATEMENT_DATA.items()})
    passages = [text, Passage(Entry(type="pagebreak"), []), text]
    pages = typeset(passages, layout.Layout.model_validate(paper.document), facts)
    return pdf.draw(pages, paper.letterhead, _("Sample letter"))


def _paper(row: Stationery) -> Paper:
    return Paper(bytes(row.letterhead or pdf.plain_letterhead()), row.layout or layout.DEFAULT)


def _log_values(row: Stationery) -> Values:
    return {
        "letterhead": row.letterhead_name,
        "checksum": hashlib.sha256(row.letterhead).hexdigest() if row.letterhead else None,
        "layout": json_documents.dumps(row.layout or layout.DEFAULT),
    }
