from tests.support.factories import make_user
from tests.support.field_settings import define
from tests.support.own_tables import adopt, cells

TYPES = {"day": "date", "opens": "time", "seen": "datetime", "site": "url", "notes": "long_text"}


def test_pickers_send_back_what_they_showed_and_what_was_picked(browse):
    adopt(
        "name TEXT, day TEXT, opens TEXT, seen TEXT, site TEXT, notes TEXT, size INTEGER",
        (
            "Well",
            "0987-01-31",
            "18:00:00",
            "2030-12-31 18:00:00",
            "https://example.org/wells/1",
            "  a\n b",
            1,
        ),
        ("Tap", "soon", "08:00:05", "2030-12-31 18:00:00.25", " no link", "\n  a", 9),
    )
    for name, kind in TYPES.items():
        define("t", name, type=kind)
    define("t", "size", type="choice", choices=[{"value": 1, "label": "Small"}, 2])
    define("t", "day", min="2000-01-01", help="When it was last cleaned.")
    page, before = browse(make_user("bea", "admin")), cells()
    for key in (1, 2):
        page.goto(f"/data/t/edit/?id={key}")
        page.get_by_label("Name").fill("Spring")
        page.get_by_role("button", name="Save").click()
        page.wait_for_url("**/details/**")
    renamed = before | {(key, "name"): ("text", "Spring") for key in (1, 2)}
    assert cells() == renamed

    page.goto("/data/t/edit/?id=1")
    page.get_by_label("Seen").fill("2031-01-02T09:30")
    page.get_by_role("button", name="Save").click()
    page.wait_for_url("**/details/**")
    assert cells()[1, "seen"] == ("text", "2031-01-02T09:30:00")
