from flask import Blueprint, render_template
from flask_principal import Permission, RoleNeed

from portal.sdk import RecordView
from steward_suppliers.models import Supplier


class SupplierView(RecordView):
    model = Supplier
    column_list = ("name", "complaints", "active")


blueprint = Blueprint("supplier_reports", __name__, template_folder="templates")


@blueprint.get("/supplier-report")
@Permission(RoleNeed("moderator")).require(403)
def report():
    count = Supplier.select().where(Supplier.active).count()
    return render_template("suppliers/report.html", count=count)
