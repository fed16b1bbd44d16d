"""The workflow, mail text and review interval of one resource."""

from flask import flash, redirect, request
from flask.typing import ResponseReturnValue
from flask_admin import expose

from portal.core.i18n import _
from portal.core.i18n import lazy_gettext as lazy
from portal.invitations import notifications, permissions, resources, rules, workflows
from portal.invitations.resources import Resource
from portal.models import Level, preload
from portal.models.invitations import ResourceRule
from portal.views.admin import filters, forms
from portal.views.admin.section import Heading, Section
from portal.views.pages.access import fields
from portal.views.web import errors, identity

MAX_RULES = 200


class RuleView(Section):
    title, slug, tab_of = lazy("Rules for invitations"), "invitation_rules", "invitations"
    tab_title = lazy("Rules")
    permission = fields.GRANTERS

    @expose("/")
    def index(self) -> str:
        policy = identity.policy()
        stored = list(permissions.visible_rules(policy).order_by(ResourceRule.id).limit(MAX_RULES))
        preload(stored, ResourceRule.target_group)
        whole = (Resource(str(name)) for name, _label in filters.target_choices(Level.ADMIN))
        listed = {resource: ResourceRule() for resource in whole if resource.own_end(policy)}
        listed |= {Resource.of(rule): rule for rule in stored}
        return self.render(
            "invitations/rules.html",
            listed=listed,
            titles=resources.titles_for(policy, listed),
            arguments=fields.arguments,
            workflows=workflows,
        )

    @expose("/edit/", methods=("GET", "POST"))
    def edit(self) -> ResponseReturnValue:
        resource = fields.group_from_url() or Resource.named(
            request.args.get("target"), request.args.get("key")
        )
        resource.require_approver(identity.policy())
        usual = _("As for the whole target") if resource.key else workflows.label(workflows.DEFAULT)
        choices = {name: workflow.label for name, workflow in workflows.installed().items()}
        if not resource.key:
            del choices[workflows.DEFAULT]
        optional = (f"{{{name}}}" for name in notifications.INVITED.offered if name != "link")
        text_hint = _(
            "Empty means the usual text. It must contain {link}, and may contain %(names)s.",
            names=", ".join(optional),
        )
        form_fields = {
            "workflow": forms.choice(
                _("Workflow"),
                [("", usual), *choices.items()],
                _("“Add and inform” spares the invitee the accepting. Approval is always needed."),
            ),
            "mail_text": forms.textarea(
                _("Mail text"), text_hint, rows=7, placeholder=notifications.INVITED.wording().body
            ),
            "review_days": forms.text(
                _("Days between access reviews"),
                _("Empty means only on demand."),
                inputmode="numeric",
            ),
        }
        rule = resources.rule_of(resource)
        form = forms.for_editing(form_fields, {name: getattr(rule, name) for name in rules.FIELDS})
        if form.validate_on_submit():
            with errors.shown_on(form):
                rules.change(resource, forms.changed(form, rules.FIELDS), actor=identity.actor())
                flash(_("Saved."), "success")
                return redirect(self.home())
        heading = _("Rules for %(resource)s", resource=resource.name())
        return self.render(
            "admin/form.html",
            form=form,
            heading=heading,
            button=_("Save"),
            back=self.home(),
            came_from=self.title,
        )


SECTIONS = ((Heading.TAKING_PART, 41, RuleView),)
