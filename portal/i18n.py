"""The marks for visible text, which are public under this name."""

from portal.core.i18n import _, lazy_gettext, ngettext

__all__ = ["_", "lazy_gettext", "ngettext"]
