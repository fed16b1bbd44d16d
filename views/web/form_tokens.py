"""The hidden fields by which a form that comes back is recognized.

`_form` says for whom and on which page it was shown. It is signed, so it still counts when the
session has gone, and no other site can make one. It authorizes nothing: the CSRF token does that.
`_once` differs each time that a form is shown. `_secret` names each password field.
"""

import hashlib
import json
import re
import secrets
from datetime import timedelta
from typing import Any, NamedTuple
from urllib.parse import quote, urlencode

from flask import Blueprint, current_app, g, request
from itsdangerous import BadData, URLSafeTimedSerializer
from markupsafe import Markup
from werkzeug.exceptions import HTTPException

from portal.accounts import sessions
from portal.models.drafts import Draft
from portal.views.web import identity

VALID_FOR = timedelta(days=30)
DRAFT_ARGUMENT = "_draft"
OWN_FIELDS = ("csrf_token", "_form", "_once", "_secret")

blueprint = Blueprint("form_tokens", __name__)


class SentForm(NamedTuple):
    """The form that the current request posts."""

    user_id: int
    page: str
    key: str

    def fields(self) -> list[list[str]]:
        """Pairs of a name and a value, without tokens and passwords."""
        left_out = {*OWN_FIELDS, *request.form.getlist("_secret")}
        return [[name, v] for name, v in request.form.items(multi=True) if name not in left_out]

    def digest(self) -> str:
        """The same for two requests if they send the same content from the same form."""
        files = [
            [name, file.filename, _digest_of(file.stream)]
            for name, file in request.files.items(multi=True)
        ]
        # No password goes in, so the form that changes it would always look the same.
        password = sessions.browser_mark(identity.actor()) if "_secret" in request.form else None
        fields = sorted(self.fields(), key=lambda field: field[0])
        content = [self.key, current_url(), fields, files, password]
        return hashlib.sha256(json.dumps(content).encode()).hexdigest()

    def as_draft(self) -> Draft:
        return Draft(
            form_key=self.key,
            source=self.page,
            path=current_url(),
            fields=self.fields(),
            file_names=[file.filename for _name, file in request.files.items(multi=True) if file],
        )


@blueprint.app_template_global()
def form_tokens() -> Markup:
    """The hidden fields for a form that posts. Signing in, and what comes before it, has none."""
    if "form_tokens" not in g:
        g.form_tokens = _hidden_fields() if identity.is_signed_in() else Markup()
    fields: Markup = g.form_tokens
    return fields


def sent_form() -> SentForm | None:
    """The form that is being sent, if it comes from a page of this portal."""
    if request.method != "POST" or identity.is_api() or identity.is_cross_site():
        return None
    try:
        token, key = request.form.get("_form", ""), request.form.get("_once", "")
        user_id, page = _signer().loads(token, max_age=int(VALID_FOR.total_seconds()))
    except (BadData, HTTPException):  # the latter for a body that is too large or cut short
        return None
    return SentForm(user_id, page, key) if re.fullmatch("[0-9a-f]{32}", key) else None


def new_key() -> str:
    return secrets.token_hex(16)


def current_url() -> str:
    """The current URL, without the argument that opens a draft."""
    query = urlencode(
        [pair for pair in request.args.items(multi=True) if pair[0] != DRAFT_ARGUMENT]
    )
    return quote(request.script_root + request.path) + (f"?{query}" if query else "")


def is_fragment_request() -> bool:
    """Whether a script asks for a piece of a page."""
    return "X-Piece" in request.headers


def _hidden_fields() -> Markup:
    # A page that answers a form may have no address of its own, so it stands for that form's page.
    sent = sent_form()
    token = _signer().dumps([identity.actor().id, sent.page if sent else current_url()])
    key = sent.key if sent and "refusal" in g else new_key()
    if "draft" in g:
        key = g.draft.form_key
    # Writing to the history would turn the reload of an answer to a form into a GET.
    remembered = " data-remembered" if request.method == "GET" else ""
    return Markup(
        '<input type="hidden" name="_form" value="{}">'
        '<input type="hidden" name="_once" value="{}"{}>'
    ).format(token, key, remembered)


def _digest_of(file: Any) -> str:
    digest = hashlib.file_digest(file, "sha256")
    file.seek(0)
    return digest.hexdigest()


def _signer() -> URLSafeTimedSerializer:
    return URLSafeTimedSerializer(
        current_app.config["SECRET_KEY"], "form", signer_kwargs={"digest_method": hashlib.sha256}
    )
