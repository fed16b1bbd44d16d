"""The pages of adopted tables: one view for all of them, so that adopting needs no restart."""

from dataclasses import dataclass
from typing import Any

from flask import Blueprint, g, url_for
from flask_admin import Admin

from portal.core.i18n import _
from portal.models import Level, Record
from portal.records import tables
from portal.records.tables import Table
from portal.views.admin.record_view import ADOPTED, RecordView, section_of
from portal.views.admin.section import Heading, Section
from portal.views.web import identity


@dataclass(frozen=True)
class SidebarEntry:
    """One table's line in the sidebar."""

    table: Table
    icon = "table"

    @property
    def title(self) -> str:
        return self.table.label

    def home(self) -> str:
        return url_for(f"{ADOPTED}.index_view", target=self.table.name)

    def count(self) -> int:
        return 0

    def count_text(self) -> str:
        return ""

    @property
    def slug(self) -> str:
        """The layout marks the entry that has the slug of the open page."""
        return ADOPTED if g.get("target") == self.table.name else section_of(self.table)


class AdoptedView(RecordView):
    model = Record
    slug = ADOPTED

    @property
    def target(self) -> str:
        return str(g.get("target", ""))

    @property
    def title(self) -> str:  # type: ignore[override]
        return self.table.label if self.admin else _("Data")

    def address(self) -> str:
        return f"/{ADOPTED}/<target>"

    def create_blueprint(self, admin: Admin) -> Blueprint:
        blueprint = super().create_blueprint(admin)

        @blueprint.url_value_preprocessor
        def take_target(endpoint: str | None, arguments: dict[str, Any] | None) -> None:
            g.target = (arguments or {}).pop("target", "")

        @blueprint.url_defaults
        def keep_target(endpoint: str, arguments: dict[str, Any]) -> None:
            arguments.setdefault("target", self.target)

        return blueprint

    def is_accessible(self) -> bool:
        """A table that is closed to somebody looks like one that is not there."""
        return tables.get_visible(identity.policy(), self.target).adopted

    def entries(self) -> list[Section]:
        policy = identity.policy()
        seen = (t for t in tables.all_tables() if policy.holds_anywhere(Level.VIEWER, t.name))
        entries: list[Any] = [SidebarEntry(table) for table in seen if table.adopted]
        return sorted(entries, key=lambda entry: str(entry.title).casefold())


SECTIONS = ((Heading.DATA, 50, AdoptedView),)
