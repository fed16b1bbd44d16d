"""A table with a picture field and a file field, of each kind, and the people who use it."""

from dataclasses import dataclass

from portal.attachments import uploading
from portal.models import Level, User
from portal.moderation import record_changes
from portal.records import fields, tables
from tests.support import own_tables
from tests.support.factories import OPERATOR, close_to_users, give, make_product, make_user
from tests.support.pictures import make_wells, png


@dataclass
class Wells:
    """Its record "1" is called Market. `photo` and `leaflet` name the two fields."""

    target: str
    pages: str
    editor: User
    moderator: User
    viewer: User
    photo: str = "photo"
    leaflet: str = "leaflet"

    def picture(self, colour="red", actor=None, name=None):
        name, actor = name or f"{colour}.png", actor or self.editor
        return uploading.upload(self.target, self.photo, name, png(colour), actor=actor).token

    def file(self, content=b"Open in summer", actor=None, name="leaflet.txt"):
        actor = actor or self.editor
        return uploading.upload(self.target, self.leaflet, name, content, actor=actor).token

    def change(self, actor, key="1", **values):
        values = {getattr(self, name, name): value for name, value in values.items()}
        return record_changes.update(self.target, key, values, actor=actor)

    def stored(self, name, key="1"):
        tables.invalidate_cache()
        return tables.get(self.target).present([key])[key][getattr(self, name, name)]


def wells_of_kind(kind):
    names = {}
    if kind == "made":
        make_wells(("Market", None, None))
        target, pages = "wells", "/data/wells"
    elif kind == "adopted":
        columns = "name TEXT NOT NULL, photo VARCHAR(40), leaflet TEXT, remark TEXT"
        own_tables.adopt(columns, ("Market", None, None, None))
        target, pages = "t", "/data/t"
    else:
        make_product("Market")
        close_to_users()
        target, pages, names = "product", "/product", {"photo": "description", "leaflet": "sku"}
    people = [make_user(name) for name in ("edda", "mona", "vera")]
    for person, level in zip(people, (Level.EDITOR, Level.MODERATOR, Level.VIEWER), strict=True):
        give(person, level, target)
    wells = Wells(target, pages, *people, **names)
    if kind != "made":
        fields.change(target, wells.photo, {"type": "image"}, actor=OPERATOR)
        fields.change(target, wells.leaflet, {"type": "file"}, actor=OPERATOR)
    return wells
