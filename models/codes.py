"""Enums whose members carry the label that people read: `OPEN = "open", _("Open")`."""

from enum import StrEnum
from typing import Any, Self

from portal.core.i18n import _


class Labelled:
    label: str


class Code(Labelled, StrEnum):
    def __new__(cls, value: str, label: str = "") -> Self:
        member = str.__new__(cls, value)
        member._value_ = value
        member.label = label
        return member


class LogCode(Code):
    """What a log entry says happened. Each capability lists its own codes in a subclass."""

    @staticmethod
    def all_codes() -> list["LogCode"]:
        return [code for family in LogCode.__subclasses__() for code in family]

    @staticmethod
    def parse(value: Any) -> "LogCode":
        for code in LogCode.all_codes():
            if code == value:
                return code
        raise ValueError(_("There is no such event."))
