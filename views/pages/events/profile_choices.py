"""The lists of countries, levels and units that profiles choose from."""

from typing import Any

from portal.core.i18n import lazy_gettext as lazy
from portal.events import permissions, profile_choices
from portal.views.admin.section import Heading
from portal.views.admin.system_view import SystemView
from portal.views.web import identity


class ChoiceListView(SystemView):
    tab_of = "event_approvals"
    permission = identity.PolicyPermission(permissions.manages_people)
    icon = "list-ul"
    column_descriptions = {"sort_order": lazy("Lower numbers come first.")}
    column_list: tuple[str, ...] = ("title", "sort_order")
    column_searchable_list = ("title",)
    column_default_sort: Any = [("sort_order", False), ("title", False)]

    def row_title(self, row: Any) -> str:
        return str(row)

    def get_details_columns(self) -> Any:
        return self.get_list_columns()

    def saved(self, row: Any) -> str:
        super().saved(row)
        return self.home()


class CountryView(ChoiceListView):
    title, slug = lazy("Countries"), "event_countries"
    rules = profile_choices.countries
    create_title = lazy("New country")
    empty_text = lazy("People will choose their country from this list.")
    column_list = column_searchable_list = ("name",)
    column_default_sort = "name"


class LevelView(ChoiceListView):
    title, slug = lazy("Levels"), "event_levels"
    rules = profile_choices.levels
    create_title = lazy("New level")
    empty_text = lazy("People will choose their level from this list, such as Newcomer.")


class UnitView(ChoiceListView):
    title, slug = lazy("Units"), "event_units"
    rules = profile_choices.units
    create_title = lazy("New unit")
    empty_text = lazy("People will choose their unit from this list, such as Stockroom.")


SECTIONS = (
    (Heading.WORK, 63, CountryView),
    (Heading.WORK, 64, LevelView),
    (Heading.WORK, 65, UnitView),
)
