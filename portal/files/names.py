"""What holds for the name and the size of any uploaded file."""

import re
import unicodedata

from portal.core.i18n import _

LONGEST_NAME = 200


def file_name(raw: str) -> str:
    """A name without folders, or characters that could disguise its ending."""
    name = "".join(c for c in re.split(r"[/\\]", raw)[-1] if unicodedata.category(c)[0] != "C")
    name = unicodedata.normalize("NFC", " ".join(name.split())).strip(". ")
    if len(name) > LONGEST_NAME:
        name = f"{name[: LONGEST_NAME - 21]}…{name[-20:]}"
    return name


def accepted_name(raw: str, content: bytes, *, largest: int) -> str:
    """The `file_name` of an upload. Raises ValueError if it has none, is empty or is too large."""
    if not (name := file_name(raw)):
        raise ValueError(_("Choose a file."))
    if not content:
        raise ValueError(_("“%(name)s” is empty.", name=name))
    if len(content) > largest:
        raise ValueError(_("A file may have %(most)d MB.", most=largest >> 20))
    return name
