"""Events, their registrations, and who supervises whom."""

from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

from peewee import BooleanField, CharField, ForeignKeyField, IntegerField, TextField

from portal.core.i18n import lazy_gettext as _
from portal.models.accounts import User
from portal.models.base import Numbered
from portal.models.clock import now
from portal.models.codes import Code, LogCode
from portal.models.fields import EnumField, TimeField
from portal.models.log import Audience, LogContext
from portal.models.moderation import Submission


class CommunityEventCode(LogCode):
    PUBLISHED = "event_published", _("Event published")
    UNPUBLISHED = "event_unpublished", _("Event unpublished")
    CANCELED = "event_canceled", _("Event canceled")
    PRESENTER_ADDED = "event_presenter_added", _("Presenter added")
    PRESENTER_REMOVED = "event_presenter_removed", _("Presenter removed")
    REGISTERED = "event_registered", _("Registered for an event")
    BEGAN_WAITING = "event_began_waiting", _("Joined a waiting list")
    MOVED_UP = "event_moved_up", _("Moved up from a waiting list")
    REGISTRATION_CANCELED = "event_attendance_canceled", _("Event registration canceled")
    APPROVED = "event_attendance_approved", _("Event registration approved")
    REJECTED = "event_attendance_rejected", _("Event registration rejected")
    TIME_REPORTED = "event_time_reported", _("Time of an event reported")


class Attendance(Code):
    """What the participant wants, whatever was decided."""

    ATTENDING = "attending", _("Registered")
    WAITING = "waiting", _("On the waiting list")
    CANCELED = "canceled", _("Canceled")


class Decision(Code):
    UNDECIDED = "undecided", _("Undecided")
    APPROVED = "approved", _("Approved")
    REJECTED = "rejected", _("Rejected")


class Country(Numbered):
    plural = _("Countries")

    name = CharField(100, unique=True)

    def __str__(self) -> str:
        return str(self.name)


class PersonLevel(Numbered):
    """A rank in the community, such as apprentice. It has nothing to do with a right's level."""

    plural = _("Levels")

    title = CharField(100, unique=True)
    sort_order = IntegerField(default=0)

    def __str__(self) -> str:
        return str(self.title)


class Unit(Numbered):
    plural = _("Units")

    title = CharField(100, unique=True)
    sort_order = IntegerField(default=0)

    def __str__(self) -> str:
        return str(self.title)


class Person(Numbered):
    """A user's profile. One that was never filled in has no row: see `profiles.profile_of`."""

    plural = _("Person profiles")

    user = ForeignKeyField(User, unique=True, backref="+")
    country = ForeignKeyField(Country, null=True)
    level = ForeignKeyField(PersonLevel, null=True)
    unit = ForeignKeyField(Unit, null=True)
    supervisor = ForeignKeyField(User, null=True, backref="+")
    is_supervisor = BooleanField(default=False)

    user_id: int
    supervisor_id: int | None


class Representation(Numbered):
    """For a period, the representative also decides for the supervisor's people."""

    plural = _("Representatives")

    supervisor = ForeignKeyField(User, backref="+")
    representative = ForeignKeyField(User, backref="+")
    valid_from = TimeField[datetime]()
    valid_to = TimeField[datetime | None](null=True)

    supervisor_id: int
    representative_id: int


class CommunityEvent(Numbered):
    """A training, shift or meeting."""

    plural = _("Events")

    uid = CharField(36, unique=True)
    title = CharField(100)
    description = TextField(null=True)
    place = CharField(200, null=True)
    starts_at = TimeField[datetime]()
    ends_at = TimeField[datetime]()
    timezone = CharField(64)
    maximum_participants = IntegerField()
    # Kept here so that a constraint can refuse overbooking. Only `slots.settle` sets it.
    slots_held = IntegerField(default=0)
    leisure = BooleanField(default=False)
    published = BooleanField(default=False)
    canceled = BooleanField(default=False)
    revision = IntegerField(default=0)
    updated_at = TimeField[datetime](default=now)

    @property
    def local_start(self) -> datetime:
        return self.starts_at.astimezone(ZoneInfo(self.timezone))

    @property
    def date(self) -> date:
        return self.local_start.date()

    @property
    def time_begin(self) -> str:
        return f"{self.local_start:%H:%M}"

    @property
    def duration(self) -> int:
        """The minutes that really pass, also when the clocks change meanwhile."""
        return (self.ends_at - self.starts_at) // timedelta(minutes=1)

    @property
    def free_slots(self) -> int:
        return int(self.maximum_participants - self.slots_held)

    @property
    def is_over(self) -> bool:
        return self.ends_at <= now()

    def __str__(self) -> str:
        return str(self.title)

    @property
    def log_context(self) -> LogContext:
        return LogContext(Audience.VIEWERS, {"title": self.title})


class Presenter(Numbered):
    event = ForeignKeyField(CommunityEvent)
    user = ForeignKeyField(User, backref="+")

    event_id: int
    user_id: int


class EventRegistration(Numbered):
    plural = _("Event registrations")

    event = ForeignKeyField(CommunityEvent)
    user = ForeignKeyField(User, backref="+")
    attendance = EnumField(Attendance)
    turn = IntegerField(null=True)
    """While on the waiting list: the lowest moves up first."""
    decision = EnumField(Decision, default=Decision.UNDECIDED)
    decided_by = ForeignKeyField(User, null=True, backref="+")
    decided_at = TimeField[datetime | None](null=True)
    message = TextField(null=True)
    created_at = TimeField[datetime](default=now)

    event_id: int
    user_id: int

    @property
    def log_context(self) -> LogContext:
        return LogContext(Audience.VIEWERS, {"title": self.event.title}, self.user_id)


class TimeReport(Numbered):
    """The contribution in which somebody reported the time of an event."""

    event = ForeignKeyField(CommunityEvent)
    user = ForeignKeyField(User, backref="+")
    submission = ForeignKeyField(Submission, backref="+")

    submission_id: int


class CalendarFeed(Numbered):
    """The secret URL from which a person's calendar program fetches their events."""

    plural = _("Calendar feeds")

    user = ForeignKeyField(User, unique=True, backref="+")
    digest = CharField(64, unique=True)
    created_at = TimeField[datetime](default=now)

    user_id: int
