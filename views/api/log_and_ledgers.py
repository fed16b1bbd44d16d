"""The log, validations, rewards and credit."""

from decimal import Decimal
from typing import Annotated, Any

from apiflask import APIBlueprint
from pydantic import AfterValidator, BaseModel, Field

from portal.db import search
from portal.models import Agent, ExamCause, LogCode, LogEntry, Verdict, field_values
from portal.policy import scopes
from portal.records import history
from portal.views.api.lists import Paging, list_of, newest_first, paginate
from portal.views.api.schemas import Id, Name, Text, Time, Values
from portal.views.web import identity

blueprint = APIBlueprint("api_history", __name__, tag="Log and rewards")


class EntryOut(BaseModel):
    id: int
    time: Time
    operation: str = Field(description="Shared by the entries of one operation.")
    user: Name | None
    agent: Agent | None = Field(description="Who acted, where no user did.")
    event: str
    target: str
    key: str | None
    action: str | None
    submission: int | None
    old: Values | None
    new: Values | None
    details: Values | None


class ValidationOut(BaseModel):
    id: int
    time: Time
    submission: int
    entry: int
    review: int | None
    user: Name | None
    status: Verdict
    exam_cause: ExamCause | None
    comment: str | None


class RewardOut(BaseModel):
    id: int
    time: Time
    user: Name
    submission: int
    entry: int
    validation: int
    action: str
    points: int


class CreditOut(BaseModel):
    id: int
    time: Time
    user: Name
    submission: int
    amount: Decimal


class LedgerQuery(Paging):
    user: str | None = None
    submission: Id | None = None


class LogQuery(LedgerQuery):
    target: Text | None = None
    key: Text | None = None
    action: Text | None = None
    event: Annotated[str, AfterValidator(LogCode.parse)] | None = None
    operation: Text | None = None


def paginate_entries(query: Any, args: Paging) -> Values:
    def serialize(entry: LogEntry) -> Values:
        return (
            _with_user(entry) | history.visible_content(entry) | {"submission": entry.submission_id}
        )

    return paginate(query, newest_first(LogEntry), args, LogEntry.user, serialize=serialize)


def _with_user(row: Any) -> Values:
    return {**field_values(row), "user": row.user}


def _filtered(query: Any, args: LedgerQuery) -> Any:
    model = query.model
    if args.user:
        query = query.where(search.named(model.user, args.user))
    return query.where(model.submission_id == args.submission) if args.submission else query


def _ledger(query: Any, args: LedgerQuery) -> Values:
    query, model = _filtered(query, args), query.model
    return paginate(query, newest_first(model), args, model.user, serialize=_with_user)


@blueprint.get("/log")
@blueprint.input(LogQuery, location="query", arg_name="args")
@blueprint.output(list_of(EntryOut))
def list_log(args: LogQuery) -> Values:
    """List log entries, newest first"""
    query = _filtered(scopes.log(identity.policy()), args)
    for name, value in args.model_dump(exclude=set(LedgerQuery.model_fields)).items():
        if value:
            query = query.where(getattr(LogEntry, name) == value)
    return paginate_entries(query, args)


@blueprint.get("/validations")
@blueprint.input(LedgerQuery, location="query", arg_name="args")
@blueprint.output(list_of(ValidationOut))
def list_validations(args: LedgerQuery) -> Values:
    """List validation steps, newest first"""
    return _ledger(scopes.validations(identity.policy()), args)


@blueprint.get("/rewards")
@blueprint.input(LedgerQuery, location="query", arg_name="args")
@blueprint.output(list_of(RewardOut))
def list_rewards(args: LedgerQuery) -> Values:
    """List rewards, newest first"""
    return _ledger(scopes.rewards(identity.policy()), args)


@blueprint.get("/credit")
@blueprint.input(LedgerQuery, location="query", arg_name="args")
@blueprint.output(list_of(CreditOut))
def list_credit(args: LedgerQuery) -> Values:
    """List credit transactions, newest first"""
    return _ledger(scopes.credit(identity.policy()), args)
