"""Where what happens to accounts is written down."""

import logging

from portal.audit import log
from portal.models import Audience, LogCode, User
from portal.policy.policy import Actor

logger = logging.getLogger("portal.security")
"""Attempts to sign in, and refused requests. Strangers must not fill the sealed log with them.

Its lines name users by id and never hold what was typed.
"""


def write(event: LogCode, user: User, actor: Actor, **new: object) -> None:
    log.write(
        event,
        log.name_of(User),
        str(user.id),
        actor=actor,
        audience=Audience.SUPPORT,
        about=user.id,
        new=new or None,
    )
