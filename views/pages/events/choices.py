"""The lists of countries, levels and units that profiles choose from."""

from typing import Any

from portal.events import lists, scopes
from portal.i18n import lazy_gettext as lazy
from portal.models.events import Country, PersonLevel, Unit
from portal.paging import By
from portal.views import identity
from portal.views.pages.system import SystemView


class ListView(SystemView):
    tab_of = "event_approvals"
    permission = identity.Asks(scopes.manages_people)
    icon = "list-ul"
    column_labels = {"title": lazy("Title"), "sort_order": lazy("Sort order")}
    column_descriptions = {"sort_order": lazy("Lower numbers come first.")}
    column_list: tuple[str, ...] = ("title", "sort_order")
    column_searchable_list = ("title",)

    def row_title(self, row: Any) -> str:
        return str(row)

    def get_details_columns(self) -> Any:
        return self._list_columns

    def saved(self, row: Any) -> str:
        super().saved(row)
        return self.home()


class CountryView(ListView):
    title, slug = lazy("Countries"), "event_countries"
    rules = lists.countries
    create_title = lazy("New country")
    empty_text = lazy("People will choose their country from this list.")
    column_list = column_searchable_list = ("name",)
    order = (By(Country.name),)


class LevelView(ListView):
    title, slug = lazy("Levels"), "event_levels"
    rules = lists.levels
    create_title = lazy("New level")
    empty_text = lazy("People will choose their level from this list, such as Newcomer.")
    order = (By(PersonLevel.sort_order), By(PersonLevel.title))


class UnitView(ListView):
    title, slug = lazy("Units"), "event_units"
    rules = lists.units
    create_title = lazy("New unit")
    empty_text = lazy("People will choose their unit from this list, such as Stockroom.")
    order = (By(Unit.sort_order), By(Unit.title))
