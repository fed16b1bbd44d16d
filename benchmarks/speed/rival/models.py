from django.db import models


def reference(model, **options):
    return models.ForeignKey(model, models.DO_NOTHING, null=True, related_name="+", **options)


class Person(models.Model):
    username = models.CharField(max_length=50)

    class Meta:
        managed, db_table = False, "steward_user"

    def __str__(self):
        return self.username


class Category(models.Model):
    name = models.CharField(max_length=200)

    class Meta:
        managed, db_table = False, "steward_category"

    def __str__(self):
        return self.name


class Product(models.Model):
    sku = models.CharField(max_length=64, null=True, blank=True, unique=True)
    name = models.CharField(max_length=200)
    description = models.TextField(null=True, blank=True)
    price = models.BigIntegerField(null=True, blank=True)
    stock = models.IntegerField(null=True, blank=True)
    barcode = models.CharField(max_length=64, null=True, blank=True, unique=True)
    category = reference(Category, blank=True)
    active = models.BooleanField(default=True)

    class Meta:
        managed, db_table = False, "steward_product"

    def __str__(self):
        return self.name


class Entry(models.Model):
    time = models.DateTimeField()
    user = reference(Person)
    event = models.CharField(max_length=40)
    target = models.CharField(max_length=200)
    key = models.TextField(null=True)
    old = models.JSONField(null=True)
    new = models.JSONField(null=True)

    class Meta:
        managed, db_table = False, "steward_log_entry"


class Submission(models.Model):
    title = models.TextField()
    author = reference(Person)
    entry = reference(Entry)
    status = models.CharField(max_length=20)
    validation = models.CharField(max_length=20)
    priority = models.IntegerField()
    held = models.BooleanField()
    created_at = models.DateTimeField()

    class Meta:
        managed, db_table = False, "steward_submission"
