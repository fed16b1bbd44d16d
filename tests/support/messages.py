"""The texts that the source marks for translation.

`python -m tests.support.messages de` prints those that a language lacks, ready for a PO file.
"""

import sys
from functools import cache

from babel.messages.catalog import Catalog
from babel.messages.extract import extract_from_file
from babel.messages.pofile import read_po, write_po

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


@cache
def translated(language):
    """Each text, or pair of singular and plural, with its forms in Steward's own PO files."""
    found = {}
    for path in (ROOT / "portal/translations" / language).glob("*.po"):
        with path.open("rb") as file:
            for message in read_po(file, language):
                forms = message.string if message.pluralizable else [message.string]
                if message.id and all(forms) and not message.fuzzy:
                    found[message.id] = forms
    return found


def missing(language):
    return [text for text in marked() if text not in translated(language)]


if __name__ == "__main__":
    language = sys.argv[1] if sys.argv[1:] else "de"
    lacking = Catalog(language)
    for text in missing(language):
        lacking.add(text)
    write_po(sys.stdout.buffer, lacking, width=100, omit_header=True)
