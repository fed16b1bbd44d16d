"""Showing the value of a picture or file field."""

from urllib.parse import urlsplit

from flask import url_for
from markupsafe import Markup, escape

from portal.core import l10n
from portal.db.columns import Column
from portal.db.field_settings import FieldType
from portal.files import store
from portal.records.file_values import is_link
from portal.views.web import headers

PICTURE = Markup(
    '<a href="{url}" rel="noopener noreferrer" target="_blank"><img class="picture{size}" '
    'src="{source}" alt="{name}" title="{name}" loading="lazy" referrerpolicy="no-referrer"></a>'
)
LINK = Markup('<a href="{}" rel="noopener noreferrer nofollow" target="_blank">{}</a>')
DOWNLOAD = Markup('<a href="{}"><i class="bi bi-paperclip" aria-hidden="true"></i>{}</a>')
MUTED = Markup('<span class="text-body-secondary">{}</span>')


def shown(files: store.Lookup, column: Column, value: object, *, small: bool) -> Markup:
    """A thumbnail that opens the picture, a link that downloads the file, or else the text."""
    size = " picture-small" if small else ""
    if store.is_token(value):
        if (file := files.get(value)) is None:
            return MUTED.format(files.name_of(value))
        url = url_for("attachments.content", token=value)
        if file.is_picture:
            source = url_for("attachments.thumbnail", token=value)
            return PICTURE.format(url=url, source=source, name=file.name, size=size)
        link = DOWNLOAD.format(url, file.name)
        return link if small else link + " " + MUTED.format(_size(file.size))
    if not is_link(value):
        return escape(value)
    host = urlsplit(str(value)).hostname
    if column.type is FieldType.IMAGE and headers.admit_picture(str(value)):
        return PICTURE.format(url=value, source=value, name=column.label, size=size)
    return LINK.format(value, host if small else value)


def _size(count: int) -> str:
    if count < 1 << 20:
        return f"{l10n.number(max(1, count >> 10))} kB"
    return f"{l10n.number(f'{count / (1 << 20):.1f}')} MB"
