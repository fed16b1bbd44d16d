from django.contrib import admin
from import_export.resources import ModelResource

from benchmarks.speed.rival.models import Category, Entry, Product, Submission


class Lean(admin.ModelAdmin):
    """Related rows are prefetched or joined; the benchmark tries both and takes the faster."""

    list_per_page = 50
    show_full_result_count = False
    related = ()

    def get_list_select_related(self, request):
        return self.related if request.headers.get("Related") == "join" else ()

    def get_queryset(self, request):
        rows = super().get_queryset(request)
        return (
            rows.prefetch_related(*self.related)
            if request.headers.get("Related") == "prefetch"
            else rows
        )


@admin.register(Category)
class CategoryAdmin(Lean):
    search_fields = ("name",)


@admin.register(Product)
class ProductAdmin(Lean):
    list_display = ("name", "sku", "category", "price", "stock", "active")
    search_fields = ("name", "sku", "barcode")
    autocomplete_fields = related = ("category",)
    ordering = ("name", "id")


@admin.register(Entry)
class EntryAdmin(Lean):
    list_display = ("time", "user", "event", "target", "key", "old", "new")
    related = ("user",)
    ordering = ("-id",)


@admin.register(Submission)
class SubmissionAdmin(Lean):
    list_display = (
        "title",
        "author",
        "entry__old",
        "entry__new",
        "status",
        "validation",
        "created_at",
    )
    related = ("author", "entry")
    ordering = ("priority", "id")


class ProductResource(ModelResource):
    class Meta:
        model = Product
        import_id_fields = ("sku",)

    def export_everything(self):
        return self.export(queryset=Product.objects.select_related("category")).csv
