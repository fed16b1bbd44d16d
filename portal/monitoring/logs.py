"""The server's own log: one JSON object a line, or plain lines for a person at a terminal."""

import json
import logging
import sys
from contextvars import ContextVar
from datetime import UTC, datetime
from typing import Any

from portal.core import config

request_id: ContextVar[str | None] = ContextVar("request_id", default=None)


class JsonLines(logging.Formatter):
    """A record's `fields`, given with `extra=`, become keys of their own."""

    def format(self, record: logging.LogRecord) -> str:
        line: dict[str, Any] = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
            "process": record.process,
            "request_id": request_id.get(),
            **getattr(record, "fields", {}),
            "exception": self.formatException(record.exc_info) if record.exc_info else None,
        }
        return json.dumps({k: v for k, v in line.items() if v is not None}, default=str)


class PlainLines(logging.Formatter):
    def formatMessage(self, record: logging.LogRecord) -> str:  # noqa: N802
        during = f" [{request_id.get()}]" if request_id.get() else ""
        time = self.formatTime(record)
        return f"{time} {record.levelname} {record.name}{during}: {record.message}"


def set_up() -> None:
    """Log to standard error, unless a program that embeds Steward has made its own arrangements."""
    handler = logging.StreamHandler()
    handler.setFormatter(PlainLines() if sys.stderr.isatty() else JsonLines())
    logging.basicConfig(handlers=[handler])
    # Only Steward's own: peewee would log every query, with its values.
    logging.getLogger("portal").setLevel(config.current().log_level.upper())
