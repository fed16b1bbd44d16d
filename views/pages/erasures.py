"""Where administrators erase a person, having seen where else they are mentioned."""

from typing import Any

from flask import flash, redirect, request, url_for
from flask.typing import ResponseReturnValue
from flask_admin import expose
from flask_wtf import FlaskForm

from portal.accounts import credentials, erasure
from portal.accounts.credentials import Proof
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

        def act(form: FlaskForm, proof: Proof) -> ResponseReturnValue:
            credentials.require_proof(me, proof)
            typed = filter(str.strip, (form.words.data or "").splitlines())
            kept = erasure.erase(user.id, actor=me, words=[*request.form.getlist("term"), *typed])
            flash(_("The account has been erased."), "success")
            if kept:
                flash(_("Mentions remain in: %(tables)s.", tables=", ".join(kept)), "warning")
            return redirect(back)

        hint = _("Nicknames or other spellings, one on each line.")
        return proven_page(
            _("Erase %(name)s?", name=user),
            _("Erase"),
            act,
            form=form_with_proof({"words": forms.lines(_("More words to blank"), hint)}),
            template="accounts/erase.html",
            findings=lambda: erasure.preview(user.id, actor=me),
            ticked=request.form.getlist("term") if request.method == "POST" else None,
            back=back,
        )


SECTIONS = ((Heading.WORK, 95, ErasureView),)
