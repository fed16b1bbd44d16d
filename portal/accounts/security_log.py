"""The security log, which goes to the process's output and not into the database."""

import logging

logger = logging.getLogger("portal.security")
"""Sign-in attempts and refused requests, which strangers could use to flood the sealed log.

Its lines name users by id and never hold what was typed.
"""
