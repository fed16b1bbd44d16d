"""Turning refusals and errors into pages and API problems, in one place."""

import contextlib
import logging
from collections.abc import Iterator
from http import HTTPStatus

from apiflask import HTTPError
from flask import (
    Flask,
    flash,
    g,
    jsonify,
    make_response,
    redirect,
    render_template,
    request,
    url_for,
)
from flask_principal import Permission, PermissionDenied
from flask_wtf.csrf import CSRFError
from werkzeug.exceptions import Forbidden, HTTPException, InternalServerError, MethodNotAllowed
from werkzeug.wrappers import Response
from wtforms import Form

from portal.accounts import security_log
from portal.core.errors import Conflict, Invalid, NotAllowed, NotFound, Refusal, TooMany
from portal.core.i18n import _
from portal.db import storage
from portal.models import labels
from portal.monitoring import logs
from portal.views.web import identity

STATUSES = {NotAllowed: 403, NotFound: 404, Conflict: 409, Invalid: 422, TooMany: 429}
LOGGED_STATUSES = {400, 401, 403, 404, 413, 422, 429}

logger = logging.getLogger(__name__)


def init_app(app: Flask) -> None:
    app.register_error_handler(Refusal, _handle_refusal)
    app.register_error_handler(PermissionDenied, lambda error: http_error(Forbidden(*error.args)))
    app.register_error_handler(HTTPError, _handle_schema_error)
    app.register_error_handler(HTTPException, http_error)
    for unavailable in storage.UNAVAILABLE:
        app.register_error_handler(unavailable, _handle_database_down)
    app.after_request(_log_refusal)
    app.after_request(_status_of_shown_refusal)


def status_of(refusal: Refusal) -> int:
    return next((code for kind, code in STATUSES.items() if isinstance(refusal, kind)), 400)


@contextlib.contextmanager
def shown_on(form: Form) -> Iterator[None]:
    """Put a refusal on the form that led to it, at its fields where it names them."""
    try:
        yield
    except NotFound:
        raise
    except Refusal as refusal:
        g.refusal = refusal
        causes = refusal.fields if isinstance(refusal, Invalid) else {}
        if causes and all(name in form for name in causes):
            for name, cause in causes.items():
                form[name].errors = [*form[name].errors, cause]
        else:
            form.form_errors.append(labels.error_message(refusal))


def _status_of_shown_refusal(response: Response) -> Response:
    if "refusal" in g and response.status_code == 200:
        response.status_code = status_of(g.refusal)
    return response


def _log_refusal(response: Response) -> Response:
    """Log the endpoint, since a path may hold a secret. `refused_as` covers redirects."""
    status = g.get("refused_as", response.status_code)
    if status in LOGGED_STATUSES and request.endpoint and not request.endpoint.endswith("static"):
        user = identity.actor().id if identity.is_signed_in() else None
        facts = (request.method, request.endpoint, status, user, request.remote_addr)
        security_log.logger.info("Refused %s %s as %d for user %s from %r.", *facts)
    return response


def _handle_refusal(refusal: Refusal) -> Response:
    g.refused_as = status_of(refusal)
    if identity.is_api():
        fields = refusal.fields if isinstance(refusal, Invalid) else None
        response = _error_response(status_of(refusal), str(refusal), fields)
        if isinstance(refusal, TooMany) and refusal.retry_after:
            response.headers["Retry-After"] = str(refusal.retry_after)
        return response
    if isinstance(refusal, NotAllowed):
        flash(str(refusal), "warning")
        return redirect(url_for("start.index"))
    if request.method == "POST" and not isinstance(refusal, NotFound):
        flash(labels.error_message(refusal), "danger")
        return redirect(identity.referring_page())
    return _error_response(status_of(refusal), labels.error_message(refusal))


def _handle_schema_error(error: HTTPError) -> Response:
    """Report APIFlask's validation errors in the same format as `Invalid`."""
    places = error.detail.values() if isinstance(error.detail, dict) else ()
    causes = {name: " ".join(why) for place in places for name, why in place.items()}
    return _handle_refusal(Invalid.at(causes))


def http_error(error: HTTPException) -> Response:
    texts = {
        404: _("This does not exist, or you may not see it."),
        405: _("This address does not take that kind of request."),
        413: _("This is too much to send at once."),
    }
    detail = texts.get(error.code or 500, error.description or "")
    if isinstance(error.description, Permission):  # from `permission.require(403)`
        detail = _("You may not do that here. Ask an administrator if you need to.")
    elif isinstance(error, CSRFError):
        detail = _("This form has expired. Go back, reload the page and send it again.")
    elif isinstance(error, InternalServerError):
        detail = _(
            "Something went wrong on our side. The server's log has it under %(id)s.",
            id=logs.request_id.get(),
        )
    response = _error_response(error.code or 500, detail)
    if error.code == HTTPStatus.UNAUTHORIZED:
        response.headers["WWW-Authenticate"] = "Bearer"
    elif isinstance(error, MethodNotAllowed):
        response.allow.update(error.valid_methods or ())
    return response


def _handle_database_down(error: Exception) -> Response:
    logger.error("The database did not answer.", exc_info=error)
    response = _error_response(503, _("The database is busy or away. Try again in a moment."))
    response.headers["Retry-After"] = "5"
    return response


def _error_response(status: int, detail: str, fields: dict[str, str] | None = None) -> Response:
    title = HTTPStatus(status).phrase
    if identity.is_api() or request.endpoint == "meta.healthz":
        problem = {"type": "about:blank", "title": title, "status": status, "detail": detail}
        response = jsonify(problem | ({"errors": fields} if fields else {}))
        response.status_code, response.mimetype = status, "application/problem+json"
        return response
    # The sidebar needs the database, which may be what has failed.
    in_portal = identity.is_signed_in() and status < 500
    page = render_template("error.html", status=status, detail=detail, in_portal=in_portal)
    return make_response(page, status)
