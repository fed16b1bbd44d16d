"""What pages need to show a map. `macros/maps.html` draws it, with Leaflet served from here."""

from typing import Any

from flask import Blueprint, Response, jsonify, request
from xstatic.pkg import leaflet

from portal.core import l10n
from portal.core.i18n import _, ngettext
from portal.db.columns import Column, ColumnKind
from portal.records import places, tables
from portal.records.adopted_columns import AdoptedColumn
from portal.records.table import Table
from portal.settings.remote_hosts import RemoteHosts
from portal.views.web import headers, identity

MOST_POINTS = 20_000
MOST_NAMED = 10
POINTS_FOR_AREA = 200
DECIMALS = 6
"""About ten centimetres."""

blueprint = Blueprint(
    "maps", __name__, static_folder=leaflet.BASE_DIR, static_url_path="/static/leaflet"
)


def points(table: Table, query: Any) -> Response:
    """The first records of a query that have a place, and a sentence on what is left out."""
    found = places.first(table, query, MOST_POINTS + 1)
    shown, total = min(len(found), MOST_POINTS), query.count()
    counts = {"shown": l10n.amount(shown), "total": l10n.amount(total)}
    if len(found) > shown:
        note = _("The first %(shown)s of %(total)s records. Search or filter for others.", **counts)
    elif total > shown:
        note = _("%(shown)s of %(total)s records. The others have no valid location.", **counts)
    else:
        note = ngettext("%(total)s record.", "%(total)s records.", total, **counts)
    listed = [(key, *(round(n, DECIMALS) for n in point)) for key, point in found[:shown]]
    return jsonify(points=listed, note=note)


@blueprint.get("/lookup/titles/<target>")
def titles(target: str) -> Response:
    """The titles of the few records at one spot of a map, by their keys."""
    table = tables.get_visible(identity.policy(), target)
    return jsonify(table.titles(identity.policy(), request.args.getlist("key")[:MOST_NAMED]))


@blueprint.app_template_global()
def map_tiles() -> RemoteHosts | None:
    """The settings if they name a tile server, which the page may then load from."""
    hosts = headers.remote_hosts()
    headers.admit_images(hosts.tile_origins)
    return hosts if hosts.tile_url else None


@blueprint.app_template_global()
def picker_options(table: Table, form: Any) -> dict[str, Any]:
    """The boxes that a picker fills, their notation, and where other records are."""
    others = places.first(table, table.select(identity.policy()), POINTS_FOR_AREA)
    axes = list(zip(*(point for _key, point in others), strict=True))
    return {
        "fields": [{"id": form[c.name].id, "decimals": _decimals(c)} for c in table.location or ()],
        "mark": l10n.number("0.5")[1],
        "area": [list(map(min, axes)), list(map(max, axes))] if others else None,
    }


def _decimals(column: Column) -> int:
    """As many as are of use, and as the column takes."""
    if isinstance(column, AdoptedColumn) and column.shape.scale is not None:
        return max(0, min(column.shape.scale, DECIMALS))
    return {ColumnKind.INTEGER: 0, ColumnKind.MONEY: 2}.get(column.read_as, DECIMALS)


@blueprint.app_template_filter()
def distance(metres: float) -> str:
    if round(metres, 1) < 1:
        return _("less than 1 m")
    if round(metres) < 1000:
        return f"{metres:.0f}\N{NO-BREAK SPACE}m"
    kilometres = f"{metres / 1000:.{1 if metres < 100_000 else 0}f}"
    return f"{l10n.amount(kilometres)}\N{NO-BREAK SPACE}km"


@blueprint.app_template_filter()
def degrees(number: float) -> str:
    """With a point in every language, as map services take it."""
    return f"{number:.{DECIMALS}f}".rstrip("0").removesuffix(".")
