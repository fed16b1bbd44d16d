"""The governed tables, their set-up and their history."""

from portal.views.admin.record_view import RecordView

__all__ = ["RecordView"]  # public under this name
