"""How much a request may carry."""

from collections.abc import Callable
from typing import Any, TypeVar

from flask import Flask, current_app, request
from werkzeug.exceptions import HTTPException, RequestEntityTooLarge

from portal.views import identity

View = TypeVar("View", bound=Callable[..., Any])

LARGEST_BODY = 2 * 1024 * 1024


def init_app(app: Flask) -> None:
    app.config.update(MAX_CONTENT_LENGTH=LARGEST_BODY, MAX_FORM_MEMORY_SIZE=LARGEST_BODY)
    app.before_request(_set_limit)


def takes_files(size: int) -> Callable[[View], View]:
    """Let a view take files of `size` bytes in all, beside the usual body. Put it innermost."""

    def mark(view: View) -> View:
        view.largest_body = size + LARGEST_BODY  # type: ignore[attr-defined]
        return view

    return mark


def largest_at(app: Flask, method: str, path: str) -> int:
    """The most that anybody may send there."""
    try:
        endpoint, _arguments = app.url_map.bind("").match(path, method)
    except HTTPException:
        return LARGEST_BODY
    return _largest_for(app.view_functions.get(endpoint))


def _largest_for(view: object) -> int:
    return getattr(view, "largest_body", LARGEST_BODY)


def _set_limit() -> None:
    view = current_app.view_functions.get(request.endpoint or "")
    request.max_content_length = largest = _largest_for(view if identity.is_known() else None)
    if (request.content_length or 0) > largest:
        raise RequestEntityTooLarge
