"""Small pictures, and a table with a picture field and a file field."""

import io

from PIL import Image

from portal.db.field_settings import FieldSettings, FieldType
from portal.records import made_tables
from tests.support.factories import OPERATOR

FIELDS = {
    "name": FieldSettings(type=FieldType.TEXT, required=True),
    "photo": FieldSettings(type=FieldType.IMAGE),
    "leaflet": FieldSettings(type=FieldType.FILE),
}


def encoded(picture, kind="PNG", **options):
    picture.save(file := io.BytesIO(), kind, **options)
    return file.getvalue()


def png(colour="red", size=(40, 30)):
    return encoded(Image.new("RGB", size, colour))


def opened(content):
    return Image.open(io.BytesIO(content))


def make_wells(*rows):
    return made_tables.create("wells", "Wells", FIELDS, actor=OPERATOR, rows=rows)
