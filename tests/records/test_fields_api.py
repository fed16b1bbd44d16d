from portal.models import Level
from portal.records import adoption
from tests.support.factories import OPERATOR, give
from tests.support.made import make

FIELDS = "/targets/taps/fields"


def names(client, query=""):
    return [field["name"] for field in client.items(FIELDS + query)]


def test_a_table_is_made_filled_and_changed(admin, api):
    ada = api(admin)
    given = [
        {"label": "Name"},
        {"name": "name", "unique": True},
        {"label": "Höhe (m)", "type": "decimal", "min": -0.5, "max": 90},
        {"name": "kind", "type": "choice", "choices": ["tap", {"value": "w", "label": "Well"}]},
        {"name": "feeds", "type": "reference", "target": "taps", "by": "name"},
    ]
    made = ada.post("/targets", label="Taps", fields=given)
    assert (made.status_code, made.json["name"]) == (201, "taps")
    assert names(ada) == ["name_2", "name", "hohe_m", "kind", "feeds"]
    refused = ada.post("/targets/taps/records", values={"hohe_m": 952.4, "kind": "x"})
    assert set(refused.json["errors"]) == {"hohe_m", "kind"}
    assert ada.post("/targets/taps/records", values={"name": "02"}).status_code == 201

    for field in ada.items(FIELDS):
        assert ada.patch(f"{FIELDS}/{field['name']}", **field).json == field
    assert ada.post(f"{FIELDS}/name/preview", type="integer").json == {
        "total": 1,
        "first": [{"key": "1", "title": "02", "value": "02", "cause": "It would become 2."}],
    }
    assert (
        "It would become 2." in ada.patch(f"{FIELDS}/name", type="integer").json["errors"]["type"]
    )
    assert ada.patch(f"{FIELDS}/name", min=3).json["min"] == 3
    assert ada.get(f"{FIELDS}/name/breaches").json["total"] == 1

    assert ada.delete(f"{FIELDS}/hohe_m").status_code == 204
    assert names(ada, "?removed=true") == ["hohe_m"]
    ada.post("/targets/taps/field-order", names=["feeds", "kind"])
    assert ada.post(f"{FIELDS}/hohe_m/restore").json["min"] == "-0.5"
    assert names(ada) == ["feeds", "kind", "hohe_m", "name_2", "name"]


def test_an_empty_table_takes_records_once_it_has_a_field(admin, api, web):
    ada = api(admin)
    assert ada.post("/targets", name="taps").status_code == 201
    assert "no fields yet" in ada.post("/targets/taps/records", values={}).json["detail"]
    assert "Taps" in web(admin).text("/data/taps/")
    assert ada.post(FIELDS, name="name", required=True).json["label"] == "Name"
    assert ada.post("/targets/taps/records", values={"name": "North"}).status_code == 201


def test_each_mistake_is_named_at_its_place(admin, api):
    ada = api(admin)
    given = [{"name": "a"}, {"name": "A"}, {}, {"name": "b", "type": "reference"}]
    errors = ada.post("/targets", name="taps", fields=given).json["errors"]
    assert set(errors) == {"fields.1.name", "fields.2.label", "fields.3.target"}
    assert set(ada.post("/targets", fields=[]).json["errors"]) == {"name"}

    make("taps", {"a": {}})
    assert set(ada.patch(f"{FIELDS}/a", name="b").json["errors"]) == {"name"}
    assert set(ada.post(FIELDS, name="id").json["errors"]) == {"name"}
    assert set(ada.post("/targets/taps/field-order", names=["id"]).json["errors"]) == {"names"}
    assert ada.patch(f"{FIELDS}/id", label="Key").status_code == 404
    assert ada.post("/targets/product/fields", name="more").status_code == 409


def test_whoever_sees_the_table_sees_its_fields_but_not_the_hidden_ones(member, api):
    make("taps", {"name": {}, "code": {}})
    adoption.configure("taps", {"hidden": ["code"]}, actor=OPERATOR)
    assert api(member).get(FIELDS).status_code == 404
    give(member, Level.VIEWER, "taps")
    assert names(api(member)) == ["name"]
