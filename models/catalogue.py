"""The built-in shop catalogue."""

from decimal import Decimal
from typing import ClassVar

from peewee import BooleanField, CharField, ForeignKeyField, IntegerField, TextField

from portal.models.base import Numbered
from portal.models.fields import MoneyField


class Record(Numbered):
    """Base of a governed table. Each subclass is the target that it names."""

    target_name: ClassVar[str]
    label_field: ClassVar[str] = "name"
    not_negative: ClassVar[tuple[str, ...]] = ()


class Category(Record):
    target_name = "category"

    name = CharField(200)
    parent = ForeignKeyField("self", null=True, backref="+")
    description = TextField(null=True)


class Product(Record):
    target_name = "product"
    not_negative = ("price", "stock")

    sku = CharField(64, null=True, unique=True)
    name = CharField(200)
    description = TextField(null=True)
    price = MoneyField[Decimal | None](null=True)
    stock = IntegerField(null=True)
    barcode = CharField(64, null=True, unique=True)
    category = ForeignKeyField(Category, null=True, backref="+")
    active = BooleanField(default=True)
