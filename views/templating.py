"""Jinja and `url_for`, spared the work that they would repeat for every page."""

from collections.abc import Callable, MutableMapping
from functools import lru_cache
from typing import Any

from flask import Flask, request, url_for
from flask.templating import Environment

from portal.views import differences, formatting

STAND_IN = 918_273_645


class Templates(Environment):
    def make_globals(self, d: MutableMapping[str, Any] | None) -> MutableMapping[str, Any]:
        """Jinja's chain of mappings is slow to copy, which each render, include and import does."""
        return {**self.globals, **(d or {})}


def init_app(app: Flask) -> None:
    app.jinja_environment = Templates
    app.jinja_options = {"trim_blocks": True, "lstrip_blocks": True}
    app.jinja_env.globals.update(
        url_for=_url_for, numbered_urls=numbered_urls, in_brief=differences.brief
    )


def fixed_url(endpoint: str, filename: str | None = None) -> str:
    """`url_for` for an address that depends on nothing but where the portal is mounted."""
    return _built(request.root_path, endpoint, filename)


def numbered_urls(endpoint: str, name: str, /, **arguments: Any) -> Callable[[int], str]:
    """`url_for` for the rows of a list, whose addresses differ only in the number called `name`."""
    values: dict[str, Any] = {name: STAND_IN}
    before, after = url_for(endpoint, **values).rsplit(str(STAND_IN), 1)
    after += formatting.with_query("", **arguments)
    return lambda number: f"{before}{number}{after}"


@lru_cache(maxsize=1024)
def _built(root: str, endpoint: str, filename: str | None) -> str:
    return url_for(endpoint, filename=filename)


def _url_for(endpoint: str, /, **values: Any) -> str:
    if endpoint in ("static", "bootstrap.static") and values.keys() == {"filename"}:
        return fixed_url(endpoint, values["filename"])
    return url_for(endpoint, **values)
