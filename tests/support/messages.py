"""The texts that the source marks for translation.

`python -m tests.support.messages` prints those that German lacks, ready for a PO file.
"""

import sys
from functools import cache

from babel.messages.catalog import Catalog
from babel.messages.extract import extract_from_file
from babel.messages.pofile import write_po

from portal.core import i18n
from tests.support.factories import ROOT

KEYWORDS = {"_": None, "lazy": None, "lazy_gettext": None, "ngettext": (1, 2)}
READERS = {".py": "python", ".html": "jinja2.ext:babel_extract"}
LINKED = ("migrations", "models", "templates", "views")


@cache
def marked():
    """Each text, or pair of singular and plural, with the files that use it."""
    found = {}
    for folder in ("portal", "models", "views", "templates"):
        for path in sorted((ROOT / folder).rglob("*")):
            place = path.relative_to(ROOT)
            if path.suffix in READERS and not (folder == "portal" and place.parts[1] in LINKED):
                options = {"silent": "false", "newstyle_gettext": "true"}
                for _line, text, *_rest in extract_from_file(
                    READERS[path.suffix], path, KEYWORDS, options=options
                ):
                    found.setdefault(text, []).append(str(place))
    return found


def missing(language):
    return [text for text in marked() if text not in i18n.catalogue(language)]


if __name__ == "__main__":
    lacking = Catalog("de")
    for text in missing("de"):
        lacking.add(text)
    write_po(sys.stdout.buffer, lacking, width=100, omit_header=True)
