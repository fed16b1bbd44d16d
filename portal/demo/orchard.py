"""The trees of the community's orchard: a table made from a spreadsheet, with pictures."""

import io
import math
import tempfile
from pathlib import Path

from PIL import Image, ImageDraw

from portal.access import rights
from portal.attachments import uploading
from portal.demo.community import Community
from portal.imports import new_table
from portal.imports.proposal import Corrections
from portal.imports.schemas import Options
from portal.models import Level, User
from portal.moderation import record_changes
from portal.records import fields

TARGET = "orchard"
SPREADSHEET = """\
Tag,Name,Fruit,Planted,Height (m),Latitude,Longitude,Needs pruning,Notes
001,Old russet by the gate,Apple,1998-11-14,6.5,51.14212,-3.21055,no,"Picks late.
Keeps until March."
002,Cooker at the wall,Apple,2004-03-06,5.0,51.14231,-3.21012,yes,
003,School pear,Pear,2009-11-21,4.5,51.14258,-3.20981,no,Planted by the top class.
004,First damson,Plum,2009-11-21,3.5,51.14207,-3.20964,no,For the shop's jam.
005,Second damson,Plum,2011-02-19,3.0,51.14194,-3.20931,yes,
006,Leaning pear,Pear,2011-02-19,4.0,51.14272,-3.21044,yes,Needs a new stake.
007,Cider tree,Apple,2015-12-05,3.5,51.14289,-3.20997,no,
008,Greengage,Plum,2015-12-05,2.5,51.14176,-3.21003,no,
009,Crab apple at the hives,Apple,2018-01-27,2.5,51.14301,-3.20948,no,Pollinates the others.
010,Perry pear,Pear,2018-01-27,3.0,51.14243,-3.20912,no,
011,Early red,Apple,2021-11-13,2.0,51.14219,-3.21098,no,
012,Jubilee plum,Plum,2022-03-12,1.5,51.14264,-3.21091,no,
"""
COLOURS = {"Apple": "#c8372d", "Pear": "#d9c441", "Plum": "#5b2f78"}


def play(c: Community) -> None:
    ada = c["ada"]
    with tempfile.TemporaryDirectory(prefix="steward-") as folder:
        path = Path(folder, "orchard.csv")
        path.write_text(SPREADSHEET, encoding="utf-8")
        table, _proposal = new_table.create(
            TARGET, "Orchard", path, Options(), Corrections(), actor=ada, file_name=path.name
        )
    fields.add(TARGET, {"label": "Photo", "type": "image"}, actor=ada)
    height = {"min": "0", "max": "20", "help": "To the nearest half metre."}
    fields.change(TARGET, "height_m", height, actor=ada)
    rights.grant(c["edda"], TARGET, Level.EDITOR, actor=ada)
    rights.grant(c["mona"], TARGET, Level.MODERATOR, actor=ada)

    for key, tree in table.fetch(table.rows().limit(6)):
        photo = _photo(tree["tag"], tree["fruit"], fruits=5 + int(key), actor=ada)
        record_changes.update(TARGET, key, {"photo": photo}, actor=ada)
    photo = _photo("003", "Pear", fruits=24, actor=c["edda"])
    moved = {"latitude": "51.14249", "longitude": "-3.20958", "photo": photo}
    why = "The pin was on the path. The photo is from this autumn."
    record_changes.update(TARGET, "3", moved, actor=c["edda"], comment=why)


def _photo(tag: str, fruit: str, *, fruits: int, actor: User) -> str:
    """Draw a tree, upload the picture and return its token."""
    picture = Image.new("RGB", (480, 360), "#cfe6f5")
    draw = ImageDraw.Draw(picture)
    draw.rectangle((0, 290, 480, 360), "#7fae5a")
    draw.rectangle((226, 190, 254, 315), "#6b4a2f")
    draw.circle((240, 140), 115, "#3f7d3a")
    for number in range(fruits):
        angle, distance = 2.4 * number, 98 * math.sqrt((number + 0.5) / fruits)
        centre = 240 + distance * math.cos(angle), 140 + distance * math.sin(angle)
        draw.circle(centre, 9, COLOURS[fruit])
    content = io.BytesIO()
    picture.save(content, "PNG")
    return uploading.upload(
        TARGET, "photo", f"tree {tag}.png", content.getvalue(), actor=actor
    ).token
