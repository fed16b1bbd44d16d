"""Adopting the database's tables, and how each governed table shows."""

from apiflask import APIBlueprint
from pydantic import BaseModel, Field

from portal.records import adoption, tables
from portal.views.api.lists import list_of, single_page
from portal.views.api.schemas import Body, RowOut, Values
from portal.views.web import identity

blueprint = APIBlueprint("api_tables", __name__, tag="Tables")


class TableOut(RowOut):
    table: str
    target: str | None = Field(description="The target that it is adopted as.")
    obstacle: str | None = Field(description="Why it cannot be adopted as it is.")


class AdoptionIn(Body):
    tables: list[str] | None = Field(None, description="Without this, all that are left.")
    names: dict[str, str] = Field({}, description="Other names for the targets, by table.")


class AdoptionOut(RowOut):
    table: str
    target: str | None
    skipped: str | None = Field(description="Why it was not adopted.")
    hidden: list[str] = Field(description="The columns that look like secrets.")
    formats: dict[str, str] = Field(description="By column, the formats that the values settled.")


class LocationOut(BaseModel):
    latitude: str
    longitude: str


class LocationIn(Body):
    """Both fields, or neither."""

    latitude: str | None = None
    longitude: str | None = None


TITLE_FIELDS = (
    "The fields that title a record. A reference stands for the other record's title, and "
    "`artist.name` for one of its fields. Empty leaves the choice to Steward."
)
LOCATION = "The two number fields that say where a record is."
IMPORT_KEY = "The field on which imports match rows with records, unless they name another."


class SetupOut(BaseModel):
    label: str | None
    enabled: bool
    list_columns: list[str] = Field(description="Empty leaves the choice to Steward.")
    read_only: list[str]
    hidden: list[str]
    title_fields: list[str] = Field(description=TITLE_FIELDS)
    location: LocationOut | None = Field(description=LOCATION)
    import_key: str | None = Field(description=IMPORT_KEY)
    formats: dict[str, str | None] = Field(
        description="By column, how SQLite holds its dates, times or booleans. Null: not decided."
    )


class SetupIn(Body):
    label: str | None = None
    enabled: bool | None = None
    list_columns: list[str] | None = None
    read_only: list[str] | None = None
    hidden: list[str] | None = None
    title_fields: list[str] | None = Field(None, description=TITLE_FIELDS)
    location: LocationIn | None = Field(None, description=f"{LOCATION} Null clears it.")
    import_key: str | None = Field(None, description=IMPORT_KEY)
    formats: dict[str, str | None] | None = Field(
        None, description="For these columns only. Null judges a column again by its values."
    )


@blueprint.get("/tables")
@blueprint.output(list_of(TableOut))
def list_tables() -> Values:
    """List the database's tables that are not Steward's own"""
    return single_page(adoption.candidates(identity.policy()))


@blueprint.post("/tables/adopt")
@blueprint.input(AdoptionIn, arg_name="body")
@blueprint.output(list_of(AdoptionOut))
def adopt_tables(body: AdoptionIn) -> Values:
    """Adopt tables as targets"""
    left = [table.table for table in adoption.candidates(identity.policy()) if not table.target]
    wanted = {name: body.names.get(name) for name in (left if body.tables is None else body.tables)}
    return single_page(adoption.adopt(wanted, actor=identity.actor()))


@blueprint.get("/targets/<target>/setup")
@blueprint.output(SetupOut)
def get_table_setup(target: str) -> Values:
    """Get a table's label, title, location, and how its columns show"""
    identity.policy().require_admin()
    return adoption.setup_of(tables.get(target))


@blueprint.patch("/targets/<target>/setup")
@blueprint.input(SetupIn, arg_name="body")
@blueprint.output(SetupOut)
def change_table_setup(target: str, body: SetupIn) -> Values:
    """Change a table's setup, or switch it off"""
    return adoption.setup_of(adoption.configure(target, body.given(), actor=identity.actor()))
