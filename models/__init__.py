"""Tables and their fields. Constraints and indexes are written in the migrations."""

# Everything imported here is exported.
# ruff: noqa: F401
# mypy: implicit-reexport

from portal.models.access import (
    CONTRIBUTIONS,
    Action,
    ActionName,
    Group,
    Level,
    ManagerRight,
    Membership,
    StandingLevel,
    Target,
)
from portal.models.accounts import (
    AccountState,
    Address,
    AddressType,
    ApiToken,
    Avatar,
    IdempotentResponse,
    Link,
    LinkPurpose,
    Role,
    RoleId,
    Status,
    StatusId,
    User,
    UserAttribute,
)
from portal.models.base import BaseModel, Numbered, database, field_values
from portal.models.catalogue import Category, Product, Record
from portal.models.clock import now
from portal.models.codes import Code, Labelled, LogCode
from portal.models.log import Agent, Audience, LogEntry, LogEvent, Values
from portal.models.moderation import (
    WAITING,
    ExamCause,
    Kind,
    Message,
    MessageRead,
    MessageType,
    Review,
    RewardCut,
    State,
    Submission,
    Validation,
    Verdict,
)
from portal.models.preloading import preload
from portal.models.rewards import CreditTransaction, Reward
from portal.models.settings import Setting
