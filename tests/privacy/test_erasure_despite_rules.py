from portal.privacy import erasure
from portal.records import tables
from tests.privacy.traces import every_place, traces
from tests.support.factories import OPERATOR, make_user
from tests.support.field_settings import define
from tests.support.own_tables import adopt, stored


def test_no_rule_of_a_field_keeps_a_person_from_being_erased(person):
    adopt("mail TEXT, who TEXT, boss TEXT", (person.email, "Zebulon Oldname", "Zebulon Oldname"))
    define("t", "mail", type="email", required=True, pattern=".*org")
    define("t", "who", type="choice", choices=["Zebulon Oldname", "Other"])
    define("t", "boss", type="reference", target="t")
    erasure.erase(person.id, actor=OPERATOR, places=every_place(person))
    assert [stored(name) for name in ("mail", "who", "boss")] == [["[erased]"]] * 3
    assert traces() == []
    tables.invalidate_cache()
    assert tables.get("t").columns["who"].choices == ["[erased]", "Other"]


def test_a_time_zone_outlasts_a_person_of_its_name():
    sofia = make_user("sofia", first_name="Sofia", last_name="Quillon")
    adopt("seen TIMESTAMP")
    define("t", "seen", zone="Europe/Sofia", help="Ask Sofia Quillon.")
    erasure.erase(sofia.id, actor=OPERATOR, places=every_place(sofia))
    tables.invalidate_cache()
    settings = tables.get("t").columns["seen"].settings
    assert (settings.zone, "Sofia" in settings.help) == ("Europe/Sofia", False)
