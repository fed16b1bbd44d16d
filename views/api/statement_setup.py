"""Setting statements up: text blocks, stationery, departments and notifications."""

from flask import jsonify
from pydantic import BaseModel, Field
from werkzeug.wrappers import Response

from portal.models.statements import DefinitionVersion, Task, TaskNotice
from portal.statements import definition_versions, departments, notifications, stationery
from portal.statements.definition import Definition
from portal.statements.layout import Layout
from portal.statements.permissions import Ability
from portal.views.api.lists import Paging, list_of, newest_first, paginate, single_page
from portal.views.api.schemas import Body, Name, RowOut, Time, Values
from portal.views.api.statement_schemas import FILE_RESPONSE, FileIn, base64_size, guarded_blueprint
from portal.views.web import identity, request_limits
from portal.views.web.downloads import download

blueprint = guarded_blueprint("api_statement_setup", "Statement setup", Ability.CONFIGURE)


class VersionQuery(BaseModel):
    version: int | None = Field(None, description="Default: the current one.")


class BaseVersionQuery(BaseModel):
    base: int | None = Field(None, description="Refuse unless this is still the current version.")


class DefinitionVersionOut(BaseModel):
    version: int
    created_by: Name | None
    created_at: Time | None


class LetterheadIn(FileIn):
    layout: Layout | None = Field(None, description="Needed if the present one does not fit.")


class Departments(Body):
    names: list[str] = Field(description="The groups that are departments.")


class TaskNotificationIn(Body):
    circles: list[notifications.Circle] = []
    subject: str | None = None
    body: str | None = None


class TaskNotificationOut(RowOut):
    task: Task
    circles: list[notifications.Circle]
    subject: str | None
    body: str | None


def _version(row: DefinitionVersion) -> Values:
    return {"version": row.id, "created_by": row.created_by, "created_at": row.created_at}


@blueprint.get("/admin/text")
@blueprint.input(VersionQuery, location="query", arg_name="args")
@blueprint.output(Definition)
def get_text_definition(args: VersionQuery) -> Response:
    """Get the text-block definition"""
    return jsonify(definition_versions.load(identity.policy(), args.version).document)


@blueprint.post("/admin/text")
@blueprint.input(Definition, arg_name="body")
@blueprint.input(BaseVersionQuery, location="query", arg_name="args")
@blueprint.output(DefinitionVersionOut)
def save_text_definition(body: Definition, args: BaseVersionQuery) -> Values:
    """Store a new version of the definition"""
    return _version(
        definition_versions.save(body.model_dump(), actor=identity.actor(), base=args.base)
    )


@blueprint.get("/admin/text/versions")
@blueprint.input(Paging, location="query", arg_name="args")
@blueprint.output(list_of(DefinitionVersionOut))
def list_text_definition_versions(args: Paging) -> Values:
    """List the versions of the definition, newest first"""
    query, order = definition_versions.versions(identity.policy()), newest_first(DefinitionVersion)
    return paginate(query, order, args, DefinitionVersion.created_by, serialize=_version)


@blueprint.get("/admin/letter/layout")
@blueprint.output(Layout)
def get_letter_layout() -> Response:
    """Get the layout"""
    return jsonify(stationery.layout_document())


@blueprint.post("/admin/letter/layout")
@blueprint.input(Layout, arg_name="body")
@blueprint.output(Layout)
def save_letter_layout(body: Layout) -> Response:
    """Set the layout"""
    stationery.change(actor=identity.actor(), document=body.model_dump(by_alias=True))
    return jsonify(stationery.layout_document())


@blueprint.get("/admin/letter/letterhead")
@blueprint.doc(responses=FILE_RESPONSE)
def download_letterhead() -> Response:
    """Download the letterhead"""
    name = stationery.letterhead_name() or "letterhead.pdf"
    return download(name, stationery.current().letterhead)


@blueprint.post("/admin/letter/letterhead")
@blueprint.input(LetterheadIn, arg_name="body")
@blueprint.output({}, 204)
@request_limits.takes_files(base64_size(stationery.LARGEST_LETTERHEAD))
def save_letterhead(body: LetterheadIn) -> str:
    """Set the letterhead, a PDF of two pages"""
    stationery.change(
        actor=identity.actor(),
        document=body.layout and body.layout.model_dump(by_alias=True),
        letterhead=(body.name, body.decoded()),
    )
    return ""


@blueprint.delete("/admin/letter")
@blueprint.output({}, 204)
def reset_letterhead() -> str:
    """Go back to the plain letterhead and its layout"""
    stationery.reset(actor=identity.actor())
    return ""


@blueprint.get("/admin/letter/sample")
@blueprint.doc(responses=FILE_RESPONSE)
def download_sample_letter() -> Response:
    """Download a sample letter"""
    return download("sample.pdf", stationery.sample(stationery.current()), "application/pdf")


@blueprint.get("/admin/departments")
@blueprint.output(Departments)
def get_departments() -> Values:
    """Get the departments"""
    return {"names": [group.name for group in departments.current()]}


@blueprint.post("/admin/departments")
@blueprint.input(Departments, arg_name="body")
@blueprint.output(Departments)
def choose_departments(body: Departments) -> Values:
    """Make exactly these groups the departments"""
    departments.choose(body.names, actor=identity.actor())
    return {"names": [group.name for group in departments.current()]}


@blueprint.get("/admin/task-notifications")
@blueprint.output(list_of(TaskNotificationOut))
def list_task_notifications() -> Values:
    """List whom the end of each task notifies"""
    return single_page(notifications.settings_by_task().values())


@blueprint.patch("/admin/task-notifications/<task>")
@blueprint.input(TaskNotificationIn, arg_name="body")
@blueprint.output(TaskNotificationOut)
def change_task_notification(task: str, body: TaskNotificationIn) -> TaskNotice:
    """Change whom the end of a task notifies, and in which words"""
    return notifications.change(task, body.given(), actor=identity.actor())
