"""How requests reach the API's views: record keys in URLs, JSON bodies and idempotency keys."""

import hashlib
import json
from collections.abc import Callable
from functools import wraps
from typing import Any

from flask import Flask, Response, make_response, request
from werkzeug.routing import BaseConverter

from portal.core import parsers
from portal.core.errors import Invalid
from portal.core.i18n import _
from portal.db import idempotency
from portal.views.web import identity, request_limits

DEEPEST_JSON = 20


class KeyConverter(BaseConverter):
    """A key may hold any character, slashes too."""

    regex = r"(?s:.+?)"
    part_isolating = False
    weight = 200


class ApiRequest(request_limits.WholeBodyRequest):
    def get_json(self, force: bool = False, silent: bool = False, cache: bool = True) -> Any:
        """The body as JSON. No body is an empty object, and decimals keep their digits."""
        try:
            body = json.loads(
                self.get_data() or "{}", parse_float=parsers.Digits, parse_constant=str
            )
        except RecursionError:
            raise _too_deep() from None
        except ValueError as error:
            raise Invalid(_("The body is not valid JSON: %(why)s.", why=error)) from None
        if not isinstance(body, dict):
            raise Invalid(_("The body must be a JSON object."))
        _check_depth(body)
        return body


def honour_idempotency_keys(app: Flask) -> None:
    for rule in app.url_map.iter_rules():
        if rule.rule.startswith(identity.API_PREFIX) and "POST" in (rule.methods or ()):
            app.view_functions[rule.endpoint] = _idempotent(app.view_functions[rule.endpoint])


def holds_secret(view: Callable[..., Any]) -> Callable[..., Any]:
    """Mark a view whose request or response holds a secret, so that neither may be stored."""
    view.holds_secret = True  # type: ignore[attr-defined]
    return view


def _idempotent(view: Callable[..., Any]) -> Callable[..., Any]:
    @wraps(view)
    def guarded(**arguments: Any) -> Any:
        if not (key := request.headers.get("Idempotency-Key")):
            return view(**arguments)
        if hasattr(view, "holds_secret"):
            raise Invalid(_("This involves a secret and is never stored. Send no Idempotency-Key."))

        def answer() -> tuple[int, str]:
            response = make_response(view(**arguments))
            return response.status_code, response.get_data(as_text=True)

        digest = hashlib.sha256(request.url.partition("/api/")[2].encode() + request.get_data())
        status, body = idempotency.run_once(identity.actor(), key, digest.hexdigest(), answer)
        return Response(body, status, mimetype="application/json")

    return guarded


def _check_depth(body: object) -> None:
    level = [body]
    for _depth in range(DEEPEST_JSON):
        containers = (value for value in level if isinstance(value, dict | list))
        level = [item for n in containers for item in (n.values() if isinstance(n, dict) else n)]
    if level:
        raise _too_deep()


def _too_deep() -> Invalid:
    return Invalid(_("The body is nested more than %(most)d levels deep.", most=DEEPEST_JSON))
