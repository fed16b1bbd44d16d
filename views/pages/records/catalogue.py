"""The built-in shop catalogue."""

from portal.core.i18n import lazy_gettext as _
from portal.models import Category, Product
from portal.views.admin.record_view import RecordView
from portal.views.admin.section import Heading


class ProductView(RecordView):
    model = Product
    icon = "box-seam"
    create_title = _("New product")
    empty_text = _("The catalogue's products will be listed here.")
    column_list = ("name", "sku", "category", "price", "stock", "active")
    column_default_sort = "name"


class CategoryView(RecordView):
    model = Category
    icon = "tags"
    create_title = _("New category")
    empty_text = _("Categories sort products into groups, and can lie within each other.")
    column_list = ("name", "parent", "description")
    column_default_sort = "name"


SECTIONS = ((Heading.DATA, 10, ProductView), (Heading.DATA, 20, CategoryView))
