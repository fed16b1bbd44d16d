"""The stored versions of the definition."""

from __future__ import annotations

from peewee import ModelSelect

from portal.audit import log
from portal.core.errors import Conflict
from portal.core.i18n import _
from portal.models import LogEvent, Values
from portal.models.statements import DefinitionVersion
from portal.policy import scopes
from portal.policy.policy import Actor, Policy
from portal.policy.transaction import writing
from portal.statements import definition, permissions
from portal.statements.definition import Definition
from portal.statements.permissions import Ability


def current() -> DefinitionVersion:
    return DefinitionVersion.select().order_by(DefinitionVersion.id.desc()).get()


def versions(policy: Policy) -> ModelSelect[DefinitionVersion]:
    permissions.require(policy, Ability.CONFIGURE)
    return DefinitionVersion.select()


def load(policy: Policy, number: object = None) -> DefinitionVersion:
    query = versions(policy)
    return current() if number is None else scopes.one(query, number)


def parsed(version: DefinitionVersion) -> Definition:
    """No further checks are needed: a stored version was checked when it was saved."""
    return Definition.model_validate(version.document)


def save(raw: object, *, actor: Actor, base: object = None) -> DefinitionVersion:
    """Store a new version, unless nothing differs. `base` is the version that was edited."""
    permissions.require(Policy(actor), Ability.CONFIGURE)
    new = definition.read(raw)  # can be slow, so it comes before the write
    document = {name: part for name, part in new.model_dump().items() if part or name == "groups"}
    with writing(actor) as policy:
        permissions.require(policy, Ability.CONFIGURE)
        present = current()
        if base is not None and str(base) != str(present.id):
            raise Conflict(_("Somebody has changed the text blocks meanwhile. Look at them again."))
        if repr(present.document) == repr(document):  # the order of choices counts too
            return present
        version = DefinitionVersion.create(document=document, created_by=policy.user)
        before, after = _by_part(parsed(present)), _by_part(new)
        changed = [name for name in before | after if before.get(name) != after.get(name)]
        old = {"version": present.id, **log.pick(before, changed)}
        saved = {"version": version.id, **log.pick(after, changed)}
        log.row_event(LogEvent.CHANGED, version, actor=actor, old=old, new=saved)
        return version


def _by_part(whole: Definition) -> Values:
    """Each text of a definition under its own name, to be compared in the log."""
    parts = {f"block {block.id}": block.text for block in whole.blocks.values()}
    parts |= {f"text {name}": text for name, text in whole.texts.items()}
    return parts | {f"choices {n}": " | ".join(c.values()) for n, c in whole.selects.items()}
