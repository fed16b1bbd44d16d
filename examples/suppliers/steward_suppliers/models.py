from peewee import BooleanField, CharField, IntegerField

from portal.sdk import Record


class Supplier(Record):
    target_name = "supplier"

    name = CharField(200)
    contact = CharField(200, null=True)
    complaints = IntegerField(default=0)
    active = BooleanField(default=True)
