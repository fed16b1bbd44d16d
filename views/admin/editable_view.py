"""The base of a table's view that has forms for adding, editing and deleting."""

from collections.abc import Callable, Iterable
from typing import Any

from flask import flash, redirect, request
from flask.typing import ResponseReturnValue
from flask_admin import expose
from flask_wtf import FlaskForm

from portal.core.i18n import _
from portal.records import tables
from portal.views.admin import options
from portal.views.admin.table_view import TableView
from portal.views.admin.upload_field import LARGEST_FORM
from portal.views.web import errors, identity
from portal.views.web.request_limits import takes_files


def _takes_uploads() -> bool:
    tables.invalidate_cache()  # a request's size is checked before anything else
    view: EditableView = identity.current_view().__self__  # type: ignore[union-attr]
    return view.takes_uploads()


class EditableView(TableView):
    """A table with forms. Its three `*_model` hooks do the write and return the next URL."""

    form_template = "admin/form.html"

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        options.require_fields(cls, "form_columns", cls.form_columns)
        options.require_fields(cls, "form_excluded_columns", cls.form_excluded_columns)

    def create_model(self, form: FlaskForm) -> str:
        raise NotImplementedError

    def update_model(self, form: FlaskForm, row: Any) -> str:
        raise NotImplementedError

    def delete_model(self, form: FlaskForm, row: Any) -> str:
        raise NotImplementedError

    def delete_form(self, row: Any) -> FlaskForm:
        return FlaskForm()

    def takes_uploads(self) -> bool:
        """Whether its forms may carry files, and so be larger than other requests."""
        return False

    def form_names(self, available: Iterable[str]) -> list[str]:
        """Those of these fields that `form_columns` and `form_excluded_columns` put on a form."""
        available, excluded = list(available), options.names(self.form_excluded_columns)
        chosen = options.names(self.form_columns) or available
        return [name for name in chosen if name in available and name not in excluded]

    def form_context(self, action: str, row: Any) -> dict[str, Any]:
        if action == "delete":
            return {"button": _("Delete"), "hint": _("This cannot be undone.")}
        return {"button": _("Save")}

    @expose("/new/", methods=("GET", "POST"))
    @takes_files(LARGEST_FORM, only_if=_takes_uploads)
    def create_view(self) -> ResponseReturnValue:
        self.require(self.can_create and self.may_create())
        return self._form_page("create", self.create_title, self.create_form(), self.create_model)

    @expose("/edit/", methods=("GET", "POST"))
    @takes_files(LARGEST_FORM, only_if=_takes_uploads)
    def edit_view(self) -> ResponseReturnValue:
        row = self.get_one(request.args.get("id"))
        self.require(self.can_edit and self.may_edit(row))
        heading = _("Edit %(title)s", title=self.row_title(row))
        return self._form_page("update", heading, self.edit_form(row), self.update_model, row)

    @expose("/delete/", methods=("GET", "POST"))
    def delete_view(self) -> ResponseReturnValue:
        row = self.get_one(request.args.get("id"))
        self.require(self.can_delete and self.may_delete(row))
        heading = _("Delete %(title)s?", title=self.row_title(row))
        return self._form_page("delete", heading, self.delete_form(row), self.delete_model, row)

    def saved(self, row: Any) -> str:
        flash(_("Saved."), "success")
        return self.row_url(row)

    def _form_page(
        self, action: str, heading: str | None, form: FlaskForm, save: Callable[..., str], *row: Any
    ) -> ResponseReturnValue:
        if form.validate_on_submit():
            with errors.shown_on(form):
                return redirect(save(form, *row))
        return self.render(
            self.form_template,
            form=form,
            heading=heading,
            is_deletion=action == "delete",
            back=self.row_url(*row) if row else self.home(),
            came_from=self.row_title(*row) if row else self.title,
            **self.form_context(action, row[0] if row else None),
        )
