"""`Heading`, which is public under this name."""

from portal.views.admin.section import Heading

__all__ = ["Heading"]
