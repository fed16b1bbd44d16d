"""A statement's entries in the log. Whoever may read the statement sees them on its page."""

from __future__ import annotations

from portal.audit import log

note = log.row_event
