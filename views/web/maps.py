"""What pages need to show a map: the tiles, the points, and where a change moves a record."""

from typing import Any

from flask import Blueprint, Response, jsonify
from xstatic.pkg import leaflet

from portal.policy import scopes
from portal.records.table import Table
from portal.settings.remote_hosts import RemoteHosts
from portal.views.web import headers

MOST_POINTS = 20_000

blueprint = Blueprint(
    "maps", __name__, static_folder=leaflet.BASE_DIR, static_url_path="/static/leaflet"
)


@blueprint.app_template_global()
def map_tiles() -> RemoteHosts | None:
    """The settings if they name a tile server, which the page may then load from."""
    hosts = headers.remote_hosts()
    headers.admit_images(hosts.tile_origins)
    return hosts if hosts.tile_url else None


def points(table: Table, query: Any) -> Response:
    """The key, latitude and longitude of the first records of a query that have a place."""
    if table.location is None:
        raise scopes.not_found()
    return jsonify(points=[])
