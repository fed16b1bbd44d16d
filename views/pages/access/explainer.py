"""Why can, or can't, this person do that? With no person named: who can?"""

from typing import Any

from flask import request
from flask_admin import expose
from wtforms import Form

from portal.access import explain, questions
from portal.core.i18n import _
from portal.core.i18n import lazy_gettext as lazy
from portal.db import paging
from portal.db.paging import By
from portal.invitations import permissions
from portal.models import ManagerRight, User, labels
from portal.models.invitations import Invitation
from portal.policy import scopes
from portal.policy.policy import Policy
from portal.views.admin import forms
from portal.views.admin.section import Heading, Section
from portal.views.pages.access import fields
from portal.views.web import errors, identity


class ExplainerView(Section):
    title, slug, tab_of = lazy("Check access"), "why", "rights"
    permission = identity.EVERYBODY

    @expose("/")
    def index(self) -> str:
        policy = identity.policy()
        form, found = _form(questions.may_ask_about_others_anywhere(policy)), {}
        if request.args.get("target"):
            with errors.shown_on(form):
                found = _answer(policy, form.data)
        return self.render("access/explainer.html", form=form, **found)


def _form(asks_about_others: bool) -> Form:
    """A GET form, so that its URL can be shared."""
    form_fields = {
        "user": forms.person(labels.field("username"), _("Empty lists everybody who can.")),
        "action": forms.choice(labels.field("action"), questions.actions().items()),
        **fields.place(include_from_url=True),
        "at": fields.moment(_("At this time")),
    }
    if not asks_about_others:
        del form_fields["user"]
    shown = {"action": "update", **fields.place_from_url(), **request.args.to_dict()}
    form: Form = type("Form", (Form,), form_fields)(data=shown)
    return form


def _answer(policy: Policy, data: dict[str, Any]) -> dict[str, Any]:
    question = questions.parse(policy, data["action"], data["target"], data["key"], data["at"])
    name = data.get("user")
    if not name and "user" in data and questions.may_ask_about_others(policy, question):
        query = questions.who_may(policy, question)
        page = paging.page(query, [By(User.username_folded)], cursor=request.args.get("cursor"))
        return {"page": page, "sources": questions.sources(question, page.items)}
    person = explain.user_asked_about(policy, question, name)
    found = explain.explain(person, question, asker=policy)
    right_ids = [reason.right for reason in found.reasons]
    invitation_ids = [reason.invitation for reason in found.reasons]
    rights = scopes.rights(policy).where(ManagerRight.id << right_ids)
    invitations = permissions.visible(policy).where(Invitation.id << invitation_ids)
    links = {
        "rights": {right.id for right in rights},
        "invitations": {invitation.id for invitation in invitations},
    }
    return {"person": person, "question": question, "explanation": found, "links": links}


SECTIONS = ((Heading.PEOPLE, 24, ExplainerView),)
