"""What a person does for their own account: picture, API tokens, download and erasure."""

import io
import json
from functools import lru_cache
from urllib.parse import quote

from flask import Blueprint, Response, flash, redirect, render_template, request, send_file, url_for
from flask.typing import ResponseReturnValue
from flask_wtf import FlaskForm
from flask_wtf.file import FileField, FileRequired
from markupsafe import Markup
from wtforms import BooleanField

from portal.accounts import avatars, credentials
from portal.accounts.credentials import Proof
from portal.core import parsers
from portal.core.i18n import _
from portal.core.i18n import lazy_gettext as lazy
from portal.models import ApiToken, User, now
from portal.privacy import download, erasure
from portal.views.admin import forms
from portal.views.pages.accounts.reauthentication import reauth_form, reauth_page
from portal.views.web import errors, identity, request_limits

blueprint = Blueprint("profile", __name__, url_prefix="/profile")

YEAR_SECONDS = 365 * 86400


class AvatarForm(FlaskForm):
    image = FileField(
        lazy("Picture"),
        [FileRequired(lazy("Choose a JPEG, PNG, WebP or GIF picture."))],
        description=lazy("JPEG, PNG, WebP or GIF, up to 10 MB. It is cut to a square."),
        render_kw={"accept": "image/jpeg,image/png,image/webp,image/gif"},
    )


@blueprint.app_template_global()
def avatar(user: User | None, size: int = 24) -> Markup:
    """A person's picture, or their initial, to stand beside their name."""
    if user is None:
        return Markup()
    return _avatar(user.id, user.avatar_key, str(user), size, request.root_path)


@lru_cache(maxsize=256)
def _avatar(user_id: int, key: str | None, name: str, size: int, root: str) -> Markup:
    frame = Markup('class="rounded-circle flex-shrink-0" width="{0}" height="{0}"').format(size)
    if key:
        url = url_for("profile.picture", user_id=user_id, key=key)
        return Markup('<img {} src="{}" alt="">').format(frame, url)
    # As an image, the letter stays out of what is copied, searched and read aloud.
    letter = Markup(
        '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 2 2"><path d="M0 0h2v2H0z" '
        'fill="hsl({},35%,42%)"/><text x="1" y="1.36" font-size="1" font-family="sans-serif" '
        'text-anchor="middle" fill="white">{}</text></svg>'
    ).format(user_id * 67 % 360, next(filter(str.isalnum, name), "").upper())
    return Markup('<img {} src="data:image/svg+xml,{}" alt="">').format(frame, quote(letter))


@blueprint.get("/")
def own() -> ResponseReturnValue:
    return redirect(_own_profile_url())


@blueprint.get("/pictures/<user_id>/<key>")
def picture(user_id: str, key: str) -> Response:
    response = Response(avatars.image(parsers.as_id(user_id), key), mimetype=avatars.MEDIA_TYPE)
    response.headers["Cache-Control"] = f"private, max-age={YEAR_SECONDS}, immutable"
    return response


@blueprint.route("/picture", methods=("GET", "POST"))
@request_limits.takes_files(avatars.LARGEST_FILE)
def change_picture() -> ResponseReturnValue:
    form = AvatarForm()
    if form.validate_on_submit():
        with errors.shown_on(form):
            avatars.change(form.image.data.read(), actor=identity.actor())
            flash(_("Saved."), "success")
            return redirect(_own_profile_url())
    return render_template("accounts/picture.html", form=form, back=_own_profile_url())


@blueprint.get("/tokens")
def tokens() -> str:
    own = credentials.tokens_of(identity.actor()).order_by(ApiToken.id.desc())
    return render_template("accounts/tokens.html", tokens=list(own), now=now())


@blueprint.route("/tokens/new", methods=("GET", "POST"))
def add_token() -> ResponseReturnValue:
    me, back = identity.actor(), url_for(".tokens")

    def add(form: FlaskForm, proof: Proof) -> ResponseReturnValue:
        credentials.require_proof(me, proof)
        name, until, read_only = form["name"].data, form.expires_at.data, form.read_only.data
        return render_template(
            "accounts/secret.html",
            secret=credentials.new_token(me.id, name, actor=me, until=until, read_only=read_only),
            heading=_("Your new token"),
            explanation=_("Send it as “Authorization: Bearer TOKEN”, and keep it like a password."),
            back=back,
        )

    fields = {
        "name": forms.text(_("Name"), _("What it is for."), required=True, autocomplete="off"),
        "expires_at": forms.text(_("Last day"), _("Leave it empty for no end."), type="date"),
        "read_only": BooleanField(_("Read-only: it can change nothing")),
    }
    form = reauth_form(fields)
    return reauth_page(_("New API token"), _("Make the token"), add, form=form, back=back)


@blueprint.post("/tokens/revoke")
def revoke_token() -> ResponseReturnValue:
    credentials.revoke_token(request.args.get("id"), actor=identity.actor())
    flash(_("The token is revoked."), "success")
    return redirect(url_for(".tokens"))


@blueprint.get("/data")
def data() -> str:
    return render_template("accounts/data.html")


@blueprint.get("/data/download")
def download_data() -> Response:
    me = identity.actor()
    text = json.dumps(download.collect(actor=me), ensure_ascii=False, indent=2, default=str)
    name = f"steward-{me.username}.json"
    return send_file(io.BytesIO(text.encode()), as_attachment=True, download_name=name)


@blueprint.route("/erase", methods=("GET", "POST"))
def erase() -> ResponseReturnValue:
    def on_submit(form: FlaskForm, proof: Proof) -> ResponseReturnValue:
        is_erased = erasure.erase_myself(proof, actor=identity.actor())
        identity.sign_out()
        waits = _(
            "Your account is closed. You are also mentioned in records or in what others wrote, "
            "so an administrator will finish the erasure."
        )
        flash(_("Your account has been erased.") if is_erased else waits, "success")
        return redirect(url_for("entry.sign_in"))

    return reauth_page(
        _("Erase your account?"),
        _("Erase my account"),
        on_submit,
        hint=_("This cannot be undone. You lose your rights, your points and your credit."),
        is_deletion=True,
        back=url_for(".data"),
    )


def _own_profile_url() -> str:
    return url_for("users.details_view", id=identity.actor().id)
