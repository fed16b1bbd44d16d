"""Where administrators erase a person, having seen where else they are mentioned."""

import contextlib
from functools import cache
from typing import Any

from flask import flash, redirect, request, url_for
from flask.typing import ResponseReturnValue
from flask_admin import expose
from flask_wtf import FlaskForm

from portal.accounts import credentials, erasure
from portal.accounts.credentials import Proof
from portal.errors import Invalid
from portal.i18n import _
from portal.i18n import lazy_gettext as lazy
from portal.models import User
from portal.views import identity
from portal.views.pages import forms
from portal.views.pages.proof import form_with_proof, proven_page
from portal.views.pages.section import Heading, Section


class ErasureView(Section):
    title, slug, icon = lazy("Erasures"), "erasures", "eraser"
    permission = identity.ADMINS

    def waiting(self) -> Any:
        return erasure.waiting()

    def is_visible(self) -> bool:
        return self.count() > 0

    @expose("/")
    def index(self) -> str:
        people = list(erasure.waiting().order_by(User.erasure_asked_at))
        return str(self.render("accounts/erasures.html", people=people))

    @expose("/erase/", methods=("GET", "POST"))
    def erase(self) -> ResponseReturnValue:
        me, user = identity.actor(), erasure.load(identity.policy(), request.args.get("id"))
        back = url_for("users.details_view", id=user.id)

        hint = _("Nicknames or other spellings, one on each line.")
        form = form_with_proof({"words": forms.lines(_("More words to blank"), hint)})
        typed = list(filter(None, map(str.strip, (form.words.data or "").splitlines())))

        def act(form: FlaskForm, proof: Proof) -> ResponseReturnValue:
            credentials.require_proof(me, proof)
            # A typed word that stands somewhere gets a box, and then only that box counts.
            shown = set(map(str.casefold, request.form.getlist("shown")))
            unseen = [each for each in typed if each.casefold() not in shown]
            if unseen and any(f.places and f.text.casefold() not in shown for f in findings()):
                cause = _("These words stand in other places. Look at those above, then erase.")
                raise Invalid.at({"words": cause})
            words = [*request.form.getlist("term"), *unseen]
            removals = request.form.getlist("removal")
            kept = erasure.erase(user.id, actor=me, words=words, removals=removals).remains_in
            flash(_("The account has been erased."), "success")
            if kept:
                flash(_("Mentions remain in: %(tables)s.", tables=", ".join(kept)), "warning")
            return redirect(back)

        @cache
        def findings() -> list[erasure.Finding]:
            with contextlib.suppress(Invalid):  # erasing says what is wrong with the words
                return erasure.preview(user.id, actor=me, words=typed)
            return erasure.preview(user.id, actor=me)

        def is_ticked(name: str, value: str, is_suggested: bool) -> bool:
            was_shown = value in request.form.getlist("shown")
            return value in request.form.getlist(name) if was_shown else is_suggested

        return proven_page(
            _("Erase %(name)s?", name=user),
            _("Erase"),
            None if "look" in request.form else act,
            form=form,
            template="accounts/erase.html",
            findings=findings,
            is_ticked=is_ticked,
            back=back,
            came_from=user,
        )


SECTIONS = ((Heading.WORK, 95, ErasureView),)
