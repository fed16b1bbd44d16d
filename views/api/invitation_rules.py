"""The workflow, mail text and review interval of each resource."""

from apiflask import APIBlueprint
from pydantic import Field

from portal.db.paging import By
from portal.invitations import permissions, resources, rules, workflows
from portal.invitations.resources import Resource
from portal.models.invitations import ResourceRule
from portal.views.api.invitations import ResourceIn, ResourceOut
from portal.views.api.lists import Paging, list_of, paginate
from portal.views.api.schemas import Time, Values, columns_of
from portal.views.web import identity

blueprint = APIBlueprint("api_invitation_rules", __name__, tag="Invitations")


class RulesIn(ResourceIn):
    workflow: str | None = None
    mail_text: str | None = None
    review_days: int | None = None


class ChosenRulesOut(ResourceOut):
    workflow: str | None
    mail_text: str | None
    review_days: int | None
    review_due: Time | None


class RulesOut(ChosenRulesOut):
    workflow: str = Field(description="The one in force, which a record may have from its target.")
    workflows: list[str] = Field(description="Those to choose from.")


def _own_rules(rule: ResourceRule) -> Values:
    return columns_of(rule, ResourceRule.target_group)


def _effective_rules(resource: Resource) -> Values:
    return _own_rules(resources.rule_of(resource)) | {
        "workflow": rules.workflow(resource),
        "mail_text": resources.rule_value(resource, "mail_text"),
        "workflows": list(workflows.installed()),
    }


@blueprint.get("/invitation-rules")
@blueprint.input(ResourceIn, location="query", arg_name="args")
@blueprint.output(RulesOut)
def get_invitation_rules(args: ResourceIn) -> Values:
    """Get a resource's workflow, mail text and review interval"""
    resource = args.resource()
    resource.require_approver(identity.policy())
    return _effective_rules(resource)


@blueprint.patch("/invitation-rules")
@blueprint.input(RulesIn, arg_name="body")
@blueprint.output(RulesOut)
def change_invitation_rules(body: RulesIn) -> Values:
    """Change them; null goes back to the usual"""
    resource = body.resource()
    chosen = {name: value for name, value in body.given().items() if name in rules.FIELDS}
    rules.change(resource, chosen, actor=identity.actor())
    return _effective_rules(resource)


@blueprint.get("/invitation-rules/chosen")
@blueprint.input(Paging, location="query", arg_name="args")
@blueprint.output(list_of(ChosenRulesOut))
def list_chosen_invitation_rules(args: Paging) -> Values:
    """List what resources have chosen for themselves; null is the usual"""
    query, order = permissions.visible_rules(identity.policy()), [By(ResourceRule.id)]
    return paginate(query, order, args, ResourceRule.target_group, serialize=_own_rules)
