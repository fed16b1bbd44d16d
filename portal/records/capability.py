"""What `records` adds to the portal."""

from portal.audit import log
from portal.core.registry import Capability
from portal.db.field_settings import FieldType
from portal.models import Category, Product, labels
from portal.models.table_setups import TargetSetup
from portal.records import jobs, titles

FIELD_NAMES = ("field", "fields", "field_order", "by")

CAPABILITY = Capability(
    name="records",
    views=(
        "portal.views.pages.records.adopted:SECTIONS",
        "portal.views.pages.records.catalogue:SECTIONS",
        "portal.views.pages.records.setup:SECTIONS",
        "portal.views.pages.records.fields:SECTIONS",
    ),
    blueprints=(
        "portal.views.pages.records.history:blueprint",
        "portal.views.web.maps:blueprint",
        "portal.views.api.fields:blueprint",
        "portal.views.api.records:blueprint",
        "portal.views.api.table_setup:blueprint",
    ),
    models=(Category, Product),
    jobs=(jobs.store_formats,),
    log_formatters=(
        ((log.table_name(TargetSetup), "subject"), labels.target),
        ((log.table_name(TargetSetup), "name"), labels.target),
        ((log.table_name(TargetSetup), "type"), lambda name: FieldType(name).label),
        ((log.table_name(TargetSetup), "title_fields"), titles.humanize),
        *(
            ((log.table_name(TargetSetup), name), labels.humanize)
            for name in ("list_columns", "read_only", "hidden", "import_key", *FIELD_NAMES)
        ),
    ),
)
