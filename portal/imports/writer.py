"""Storing the plan of an import: each row becomes a submission."""

from collections.abc import Sequence
from typing import Any

import peewee

from portal.audit import log
from portal.core.errors import Conflict, Invalid, Refusal
from portal.core.i18n import _
from portal.imports import planner
from portal.imports.planner import Plan, PlanStep
from portal.imports.references import Identity, PendingRecord, folded
from portal.imports.schemas import Progress
from portal.models import ActionName, Level
from portal.moderation import record_changes, storing
from portal.policy.policy import Policy
from portal.records import changes, plain_writes, tables
from portal.records.changes import Change


class PlanWriter:
    """Stores one plan, inside a write that has begun."""

    def __init__(self, policy: Policy, plan: Plan) -> None:
        self.policy, self.plan = policy, plan
        self.table = tables.get_visible(policy, plan.target)
        self.is_held = planner.hold_checker(policy, plan.target)
        self.plain = plain_writes.plain(self.table)
        self.created_keys: dict[Identity, str] = {}

    def run(self, progress: Progress) -> None:
        if self.table.setup.fields != self.plan.fields:
            raise _changed_meanwhile()
        self._create_missing()
        report, done = self.plan.report, 0
        waiting: list[PlanStep] = []
        for batch in self.plan.spool.batches():
            waiting += self._store(batch)
            done += len(batch)
            progress(done / max(1, report.new + report.changed))
        # These refer to other rows of the file, each of which has to be there first.
        while waiting:
            batches = peewee.chunked(waiting, planner.BATCH)
            if len(left := [step for b in batches for step in self._store(b)]) == len(waiting):
                why = _("It refers to a row that is invalid, or leads back to itself.")
                raise Invalid(planner.at_line(waiting[0].line, why))
            waiting = left

    def _create_missing(self) -> None:
        for (target, label), new in self.plan.missing.items():
            change = changes.draft_create(self.policy, tables.get_visible(self.policy, target), new)
            if (key := record_changes.submit(self.policy, change).key) is None:
                raise _changed_meanwhile()
            self.created_keys[target, label] = key

    def _store(self, batch: Sequence[PlanStep]) -> list[PlanStep]:
        """Store those of the steps whose references exist, and return the others."""
        ready, waiting, writable = [], [], self.table.writable(new=True)
        for step in batch:
            if not step.new.keys() <= writable.keys():
                raise _changed_meanwhile()
            if not (pending := step.pending):
                ready.append(step)
            elif all(record.identity in self.created_keys for record in pending):
                ready.append(step._replace(new={n: self._key(n, v) for n, v in step.new.items()}))
            else:
                waiting.append(step)

        present = self.table.present([step.key for step in ready if step.key], lock=True)
        for key, action in {(step.key, step.action) for step in ready}:
            self.policy.require(Level.EDITOR, self.table.name, key, action)
        at_once = []
        for step in ready:
            if step.key and not step.old.items() <= present.get(step.key, {}).items():
                raise _changed_meanwhile()
            if self.is_held(step.key):
                record_changes.submit(self.policy, self._change(step))
            else:
                at_once.append(step)
        try:
            self._apply([step for step in at_once if step.key])
            self._add([step for step in at_once if not step.key])
        except peewee.IntegrityError:
            raise _changed_meanwhile() from None
        return waiting

    def _key(self, name: str, value: Any) -> Any:
        if type(value) is not PendingRecord:
            return value
        return self.table.columns[name].parse(self.created_keys[value.identity])

    def _change(self, step: PlanStep) -> Change:
        return Change(self.table, step.action, step.key, step.title, step.old, step.new)

    def _apply(self, steps: list[PlanStep]) -> None:
        if self.plain and not self.plan.refers_to_itself:
            plain_writes.update(self.plain, [(str(step.key), step.new) for step in steps])
            self._record(ActionName.UPDATE, steps)
            return
        done = []
        for step in steps:
            if self.table.adopted or self.plan.refers_to_itself:
                try:
                    change = changes.apply(self._change(step))
                except Refusal as refusal:
                    raise Conflict(planner.at_line(step.line, refusal)) from None
                step = step._replace(old=change.old, new=change.new, effects=change.effects)
            else:
                self.table.update(str(step.key), step.new)
            done.append(step)
            if self.plan.refers_to_itself:
                self.created_keys[self.table.name, step.line] = str(step.key)
        self._record(ActionName.UPDATE, done)

    def _add(self, steps: list[PlanStep]) -> None:
        if not steps:
            return
        keys = self.table.insert_many([step.new for step in steps])
        stored = self.table.present(keys) if self.table.adopted and not self.plain else {}
        done = []
        for step, key in zip(steps, keys, strict=True):
            new = log.without_empty(stored[key]) if key in stored else step.new
            done.append(PlanStep(step.line, key, step.title, {}, new))
            if self.plan.refers_to_itself:
                self.created_keys[self.table.name, step.line] = key
                for label in (step.title, key):
                    self.created_keys.setdefault((self.table.name, folded(label)), key)
        self._record(ActionName.CREATE, done)

    def _record(self, action: ActionName, steps: list[PlanStep]) -> None:
        versions = [
            storing.FirstVersion(
                step.key, step.title, step.old or None, step.new or None, {"effects": step.effects}
            )
            for step in steps
        ]
        actor, author_id = self.policy.actor, self.policy.user_id
        storing.store_applied(self.table.name, action, versions, actor=actor, author_id=author_id)


def _changed_meanwhile() -> Conflict:
    return Conflict(
        _("Somebody changed these records while the file was checked. Nothing was stored.")
    )
