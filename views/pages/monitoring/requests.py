"""An id, a duration and a log line for each request, and the metrics endpoint."""

import hmac
import logging
import re
import secrets
import time
from typing import Any

from flask import Blueprint, Flask, Response, g, request, request_finished, request_started
from flask.blueprints import BlueprintSetupState
from prometheus_client import generate_latest
from werkzeug.exceptions import NotFound, Unauthorized

from portal.core import config
from portal.core.i18n import _
from portal.monitoring import latency, logs, metrics
from portal.views.web import identity

HEADER = "X-Request-ID"
WELL_FORMED = re.compile(r"[A-Za-z0-9_-]{8,64}")
SLOW_SECONDS = 2

blueprint = Blueprint("monitoring", __name__)
logger = logging.getLogger("portal.requests")


@blueprint.record_once
def _install(state: BlueprintSetupState) -> None:
    logs.set_up()
    # Flask's own handler logs the URL, which may hold a secret.
    state.app.log_exception = _log_exception  # type: ignore[attr-defined]
    # Signals, because a `before_request` is skipped once an earlier one has answered.
    request_started.connect(_begin, state.app)
    request_finished.connect(_end, state.app)


@blueprint.get("/metrics")
@identity.public
def show_metrics() -> Response:
    if not (token := config.current().metrics_token):
        raise NotFound
    given = request.authorization
    offered = given.token if given and given.type == "bearer" else None
    if not hmac.compare_digest((offered or "").encode(), token.encode()):
        raise Unauthorized(_("Send the metrics token as “Authorization: Bearer TOKEN”."))
    text = generate_latest(metrics.PortalCollector())
    return Response(text, content_type="text/plain; version=0.0.4; charset=utf-8")


def _begin(app: Flask) -> None:
    offered = request.headers.get(HEADER, "") if config.current().trusted_proxies else ""
    logs.request_id.set(offered if WELL_FORMED.fullmatch(offered) else secrets.token_hex(8))
    g.began = time.perf_counter()


def _end(app: Flask, response: Response) -> None:
    if "began" not in g:
        return
    seconds, status = time.perf_counter() - g.began, response.status_code
    response.headers[HEADER] = logs.request_id.get() or ""
    latency.observe(_kind(), status, seconds)
    level = logging.WARNING if status >= 500 or seconds > SLOW_SECONDS else logging.INFO
    route = _route()
    fields = {
        "method": request.method,
        "route": route,
        "status": status,
        "milliseconds": round(seconds * 1000, 1),
        "user_id": identity.actor().id if identity.is_signed_in() else None,
    }
    logger.log(level, "%s %s %s", request.method, route, status, extra={"fields": fields})


@blueprint.teardown_app_request
def _forget(error: BaseException | None) -> None:
    logs.request_id.set(None)


def _log_exception(exc_info: Any) -> None:
    logger.error("%s %s failed.", request.method, _route(), exc_info=exc_info)


def _route() -> str:
    """Logged in place of the address, which may hold a secret link or a search."""
    return request.url_rule.rule if request.url_rule else "(no route)"


def _kind() -> str:
    if identity.is_api():
        return "api"
    is_page = not (request.endpoint or "").endswith(("static", "healthz", "show_metrics"))
    return "page" if is_page else "other"
