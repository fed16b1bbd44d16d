"""Setting up Jinja, and caches for the fragments and addresses that every page repeats."""

from collections.abc import Callable, Hashable, MutableMapping
from functools import lru_cache
from typing import Any

from flask import Flask, current_app, request, url_for
from flask.templating import Environment
from markupsafe import Markup

from portal.core import i18n
from portal.views.web import diff, formatting
from portal.views.web.values import compared, shown

PLACEHOLDER_ID = 918_273_645


class Templates(Environment):
    def make_globals(self, d: MutableMapping[str, Any] | None) -> MutableMapping[str, Any]:
        """A plain dict, since each render, include and import copies it, and a ChainMap is slow.

        So a global must be added before the first template is loaded.
        """
        return {**self.globals, **(d or {})}


def init_app(app: Flask) -> None:
    app.jinja_environment = Templates
    app.jinja_options = {"trim_blocks": True, "lstrip_blocks": True}
    app.jinja_env.globals.update(
        numbered_urls=numbered_urls,
        in_brief=diff.brief,
        compared=compared,
        shown_value=shown,
        fragment=fragment,
    )


def gettext(text: str, /, **values: object) -> Markup:
    """A template's `_`. Jinja's own copies the whole context first."""
    return _translated(text, i18n.language()) if not values else _pattern(text) % values


def fragment(template: str, /, **values: Hashable) -> Markup:
    """A template that shows nothing but these values, rendered once for each language.

    It sees no variable of the page, and must not depend on the user.
    """
    return _rendered(template, i18n.language(), request.script_root, **values)


def fixed_url(endpoint: str, /, **values: Hashable) -> str:
    """`url_for` for one of the few addresses that many pages repeat."""
    return _cached_url(request.script_root, endpoint, **values)


def numbered_urls(endpoint: str, name: str, /, **arguments: Any) -> Callable[[int], str]:
    """`url_for` for the rows of a list, whose addresses differ only in the number called `name`."""
    before, after = fixed_url(endpoint, **{name: PLACEHOLDER_ID}).rsplit(str(PLACEHOLDER_ID), 1)
    after += formatting.with_query("", **arguments)
    return lambda number: f"{before}{number}{after}"


def _pattern(text: str) -> Markup:
    return Markup(i18n.translate(text))  # noqa: S704 (the source's own text; `%` escapes values)


@lru_cache(maxsize=2048)
def _translated(text: str, language: str) -> Markup:
    return _pattern(text) % {}


@lru_cache(maxsize=1024)
def _rendered(template: str, language: str, root: str, /, **values: Hashable) -> Markup:
    return Markup(current_app.jinja_env.get_template(template).render(values))  # noqa: S704


@lru_cache(maxsize=1024)
def _cached_url(root: str, endpoint: str, **values: Any) -> str:
    return url_for(endpoint, **values)
