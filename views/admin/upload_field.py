"""The control of a picture or file field in a record's form."""

from typing import Any

from flask import current_app, g, request
from markupsafe import Markup
from wtforms import StringField, ValidationError

from portal.attachments import uploading
from portal.core.errors import Invalid, TooMany
from portal.core.i18n import _
from portal.db.columns import Column
from portal.db.field_settings import FieldType
from portal.files import pictures, store
from portal.records.file_values import columns_of, may_see
from portal.records.tables import Table
from portal.views.web import file_values, identity

LARGEST_FORM = 3 * store.LARGEST_FILE
"""The bytes that all files of one form may have together."""


class UploadField(StringField):
    """Its value travels in a hidden input, beside a chooser, a box for a link and a tick to remove.

    Validating stores a chosen file and makes its token the value. So the file is still there when
    the form comes back with an error in another field.
    """

    def __init__(self, table: Table, column: Column, description: str = "", **options: Any) -> None:
        self.table, self.column = table, column
        self.is_picture = column.type is FieldType.IMAGE
        hint = f"{description} {self._limits()}".strip()
        if len(columns_of(table)) * store.LARGEST_FILE > LARGEST_FORM:
            most = LARGEST_FORM >> 20
            hint += " " + _("The files of one form may have %(most)d MB together.", most=most)
        super().__init__(column.label, description=hint, **options)

    def process_data(self, value: Any) -> None:
        super().process_data(value)
        self.kept, self.link = "" if value is None else str(value), ""

    def process_formdata(self, valuelist: list[str]) -> None:
        if not valuelist:
            return
        self.kept = "" if request.form.get(f"{self.name}.remove") else valuelist[0]
        self.link = request.form.get(f"{self.name}.link", "").strip()
        self.data = self.link or self.kept

    def pre_validate(self, form: Any) -> None:
        if not (file := request.files.get(f"{self.name}.file")):
            return
        name, content = file.filename or "", file.read(store.LARGEST_FILE + 1)
        try:
            stored = uploading.upload(
                self.table.name, self.column.name, name, content, actor=identity.actor()
            )
        except (Invalid, TooMany) as refusal:
            g.refusal = refusal
            causes = refusal.fields if isinstance(refusal, Invalid) else {}
            raise ValidationError(causes.get(self.column.name, str(refusal))) from None
        self.data = self.kept = stored.token
        self.raw_data, self.link = [stored.token], ""

    def __call__(self, **attributes: Any) -> Markup:
        value = self.kept
        # A token that came back with the form may be anybody's.
        is_shown = value and (value == self.object_data or self._may_show(value))
        preview = is_shown and file_values.shown(store.Lookup(), self.column, value, small=False)
        control = current_app.jinja_env.get_template("records/upload_field.html").render(
            field=self,
            value=value,
            preview=preview,
            attributes={name: given for name, given in attributes.items() if given},
            largest=store.LARGEST_FILE,
            largest_form=LARGEST_FORM,
        )
        return Markup(control)  # noqa: S704 (a rendered template)

    def _may_show(self, value: str) -> bool:
        file = store.find(value)
        return file is None or may_see(identity.policy(), file)

    def _limits(self) -> str:
        size = store.LARGEST_FILE >> 20
        if not self.is_picture:
            return _("One file of up to %(size)d MB.", size=size)
        return _(
            "One JPEG, PNG, WebP or GIF picture of up to %(size)d MB and %(pixels)d megapixels. "
            "Where and with which camera it was taken is not stored.",
            size=size,
            pixels=pictures.MOST_PIXELS // 1_000_000,
        )
