"""The pages that mails, notifications and other rules link to, by name.

The views own the routes, so they give each page its address, in `portal.views.web.page_urls`.
"""

import re
from collections.abc import Mapping
from enum import Enum, auto

from portal.core import config


class Page(Enum):
    ACCESS_REVIEW = auto()
    CALENDAR_FEED = auto()
    CONFIRM_EMAIL = auto()
    CONFIRM_SIGNUP = auto()
    CONFIRM_SSO_SIGNUP = auto()
    ERASURES = auto()
    EVENT = auto()
    EVENT_APPROVALS = auto()
    FIRST_ADMIN = auto()
    FORGOT_PASSWORD = auto()
    GROUP = auto()
    INBOX_MAIL = auto()
    INVITATION = auto()
    INVITATION_LINK = auto()
    MAIL_PREFERENCES = auto()
    NOTIFICATIONS = auto()
    RIGHT = auto()
    SET_PASSWORD = auto()
    SSO_RETURN = auto()
    STATEMENT = auto()
    SUBMISSION = auto()
    WEBHOOK = auto()

    @property
    def rule(self) -> str:
        """The address below the base URL, with each argument written as `<name>`."""
        if not _rules:
            raise RuntimeError("Import portal.views.web.page_urls before linking to a page.")
        return _rules[self]

    def path(self, **arguments: object) -> str:
        """The address below the base URL. Raises KeyError if an argument is missing."""
        return re.sub(r"<(\w+)>", lambda found: str(arguments[found[1]]), self.rule)

    def url(self, **arguments: object) -> str:
        """The whole address, from the configured base URL and never from a request."""
        return config.address() + self.path(**arguments)

    def ids_in(self, text: str) -> set[int]:
        """The `id` of each link to this page in a text."""
        pattern = re.escape(self.rule).replace("<id>", r"([0-9]{1,18})\b")
        return set(map(int, re.findall(pattern, text)))


_rules: dict[Page, str] = {}


def register(rules: Mapping[Page, str]) -> None:
    _rules.update(rules)
