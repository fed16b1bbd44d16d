"""How much an imported file may hold."""

from portal.core.errors import Invalid
from portal.core.i18n import _

LARGEST_FILE = 200 * 1024 * 1024
MOST_ROWS = 1_000_000
MOST_COLUMNS = 2000
LONGEST_ROW = 4_000_000
"""In characters."""

MOST_LEVELS = 100
MOST_TITLE_ROWS = 30


def check_size(size: int) -> None:
    if size > LARGEST_FILE:
        raise Invalid(_("The file is larger than 200 MB. Split it."))


def check_rows(count: int) -> None:
    if count > MOST_ROWS:
        raise Invalid(_("The file has more than 1,000,000 rows. Split it."))


def check_width(count: int) -> None:
    if count > MOST_COLUMNS:
        raise Invalid(_("The file has more than 2,000 columns. Delete those that are not needed."))


def too_long(line: int) -> Invalid:
    return Invalid(
        _(
            "The row in line %(line)d is longer than 4,000,000 characters. "
            "Is a quotation mark left open?",
            line=line,
        )
    )


def row_too_long(line: int) -> Invalid:
    return Invalid(_("The row in line %(line)d is longer than 4,000,000 characters.", line=line))


def object_too_long(place: int) -> Invalid:
    return Invalid(_("Object %(n)d is longer than 4,000,000 characters.", n=place))


def too_deep(place: int) -> Invalid:
    return Invalid(_("Object %(n)d is nested more than 100 levels deep.", n=place))
