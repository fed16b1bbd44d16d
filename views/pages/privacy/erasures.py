"""Where administrators erase a person, having seen where else they are mentioned."""

import contextlib
from functools import cache
from typing import Any

from flask import flash, redirect, request, url_for
from flask.typing import ResponseReturnValue
from flask_admin import expose
from flask_wtf import FlaskForm

from portal.accounts import credentials
from portal.accounts.credentials import Proof
from portal.core.errors import Invalid
from portal.core.i18n import _
from portal.core.i18n import lazy_gettext as lazy
from portal.mentions.search import Place
from portal.models import User
from portal.privacy import erasure
from portal.privacy.choices import Option, Preview
from portal.views.admin import forms
from portal.views.admin.record_view import record_url
from portal.views.admin.section import Heading, Section
from portal.views.pages.accounts.reauthentication import reauth_form, reauth_page
from portal.views.web import identity


class PreviewPage:
    """The mentions in an erasure preview, grouped for the page, and which are ticked."""

    MOST_LISTED = 200

    def __init__(self, findings: Preview, typed: list[str]) -> None:
        self.typed, self.searched = typed, "\n".join(typed)
        self.options = findings.options
        self.suggested = [option for option in self.options if option.is_suggested]
        others = [o for o in self.options if o.terms[0].is_identifying and not o.is_suggested]
        self.doubtful = [option for option in others if not option.place.removal]
        self.steps = [option for option in others if option.place.removal]
        self.words = {
            f.text: f.options for f in findings if f.options and not f.term.is_identifying
        }
        self.stays_in = sorted({name for f in findings if f.is_suggested for name in f.stays_in})
        self._ticked = set(request.form.getlist("place"))
        self._seen = set(request.form.get("seen", "").split())

    def is_ticked(self, option: Option) -> bool:
        return option.id in self._ticked or (option.is_suggested and option.id not in self._seen)

    def is_open(self, word: str) -> bool:
        named = {text.casefold() for text in (*self.typed, *request.form.getlist("term"))}
        return word.casefold() in named or any(map(self.is_ticked, self.words[word]))

    def url_of(self, place: Place) -> str | None:
        if place.key[0] == "record":
            return record_url(str(place.key[1]), str(place.key[2] or ""))
        return place.path and request.script_root + place.path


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
        return self.render("privacy/erasures.html", people=people)

    @expose("/erase/", methods=("GET", "POST"))
    def erase(self) -> ResponseReturnValue:
        me, user = identity.actor(), erasure.load(identity.policy(), request.args.get("id"))
        back = url_for("users.details_view", id=user.id)

        hint = _("Nicknames or other spellings, one on each line.")
        form = reauth_form({"words": forms.textarea(_("More words to look for"), hint)})
        typed = list(filter(None, map(str.strip, (form.words.data or "").splitlines())))

        def on_submit(form: FlaskForm, proof: Proof) -> ResponseReturnValue:
            credentials.require_proof(me, proof)
            searched = request.form.get("searched", "").splitlines()
            if typed != searched and any(map(preview().words.get, set(typed) - set(searched))):
                cause = _("These words stand in other places. Look at those above, then erase.")
                raise Invalid.at({"words": cause})
            places = request.form.getlist("place")
            for word in request.form.getlist("term"):
                places += [o.id for o in preview().words.get(word, ()) if not o.place.removal]
            seen = request.form["seen"].split() if "seen" in request.form else None
            done = erasure.erase(user.id, actor=me, more_words=typed, places=places, seen=seen)
            flash(_("The account has been erased."), "success")
            if kept := done.remains_in:
                flash(_("Mentions remain in: %(tables)s.", tables=", ".join(kept)), "warning")
            return redirect(back)

        @cache
        def preview() -> PreviewPage:
            with contextlib.suppress(Invalid):  # erasing says what is wrong with the words
                return PreviewPage(erasure.preview(user.id, actor=me, words=typed), typed)
            return PreviewPage(erasure.preview(user.id, actor=me), [])

        return reauth_page(
            _("Erase %(name)s?", name=user),
            _("Erase"),
            None if "look" in request.form else on_submit,
            form=form,
            template="privacy/erase.html",
            preview=preview,
            back=back,
            came_from=user,
        )


SECTIONS = ((Heading.WORK, 95, ErasureView),)
