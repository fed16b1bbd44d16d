"""The security log, which goes to the process's output and not into the database."""

import logging

logger = logging.getLogger("portal.security")
"""Attempts to sign in, and refused requests. Strangers must not fill the sealed log with them.

Its lines name users by id and never hold what was typed.
"""
