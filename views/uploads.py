"""A higher limit on the body, for the few routes that take files."""

from collections.abc import Callable
from typing import Any, TypeVar

from flask import Flask, current_app, request

View = TypeVar("View", bound=Callable[..., Any])

LARGEST_UPLOAD = 64 * 1024 * 1024


def init_app(app: Flask) -> None:
    # This runs ahead of every `before_request`, and so before the CSRF check reads the form.
    app.url_value_preprocessor(_raise_the_limit)


def takes_files(view: View) -> View:
    """Mark a view whose body may be as large as `LARGEST_UPLOAD`. Put it below the route."""
    view.takes_files = True  # type: ignore[attr-defined]
    return view


def _raise_the_limit(endpoint: str | None, arguments: object) -> None:
    if hasattr(current_app.view_functions.get(endpoint or ""), "takes_files"):
        request.max_content_length = LARGEST_UPLOAD
