"""The log, validations and the two ledgers."""

from decimal import Decimal
from typing import Annotated, Any

from apiflask import APIBlueprint
from pydantic import AfterValidator, BaseModel, Field

from portal.db import search
from portal.models import Agent, ExamCause, LogCode, LogEntry, Verdict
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
    event: Annotated[str, AfterValidator(LogCode.of)] | None = None
    operation: Text | None = None


def entries(query: Any, asked: Paging) -> Values:
    def shape(entry: LogEntry) -> Values:
        return _named(entry) | history.content(entry) | {"submission": entry.submission_id}

    return paginate(query, newest_first(LogEntry), asked, LogEntry.user, each=shape)


def _named(row: Any) -> Values:
    return {**row.__data__, "user": row.user}


def _narrowed(query: Any, asked: LedgerQuery) -> Any:
    model = query.model
    if asked.user:
        query = query.where(search.named(model.user, asked.user))
    return query.where(model.submission_id == asked.submission) if asked.submission else query


def _ledger(query: Any, asked: LedgerQuery) -> Values:
    model = query.model
    return paginate(_narrowed(query, asked), newest_first(model), asked, model.user, each=_named)


@blueprint.get("/log")
@blueprint.input(LogQuery, location="query", arg_name="asked")
@blueprint.output(list_of(EntryOut))
def list_log(asked: LogQuery) -> Values:
    """List log entries, newest first"""
    query = _narrowed(scopes.log(identity.policy()), asked)
    for name, value in asked.model_dump(exclude=set(LedgerQuery.model_fields)).items():
        if value:
            query = query.where(getattr(LogEntry, name) == value)
    return entries(query, asked)


@blueprint.get("/validations")
@blueprint.input(LedgerQuery, location="query", arg_name="asked")
@blueprint.output(list_of(ValidationOut))
def list_validations(asked: LedgerQuery) -> Values:
    """List validation steps, newest first"""
    return _ledger(scopes.validations(identity.policy()), asked)


@blueprint.get("/rewards")
@blueprint.input(LedgerQuery, location="query", arg_name="asked")
@blueprint.output(list_of(RewardOut))
def list_rewards(asked: LedgerQuery) -> Values:
    """List rewards, newest first"""
    return _ledger(scopes.rewards(identity.policy()), asked)


@blueprint.get("/credit")
@blueprint.input(LedgerQuery, location="query", arg_name="asked")
@blueprint.output(list_of(CreditOut))
def list_credit(asked: LedgerQuery) -> Values:
    """List credit transactions, newest first"""
    return _ledger(scopes.credit(identity.policy()), asked)
