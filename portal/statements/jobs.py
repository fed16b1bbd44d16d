"""Ending lapsed claims, and reading the mailbox."""

import logging

from portal.delivery.schedule import drain
from portal.models import Agent, now
from portal.models.statements import Statement
from portal.statements import claims, inbox

logger = logging.getLogger(__name__)


def lapse_claims() -> None:
    lapsed = Statement.select().where(Statement.claimed_until <= now())
    drain(lapsed, lambda statement: claims.end(statement, actor=Agent.SYSTEM))


def poll_mailbox() -> None:
    if failure := inbox.refresh():
        logger.warning("The statement mailbox was not read. %s", failure)
