"""Translation functions and the active language.

The language is not tied to a request, because a mail is written in its reader's. A language is a
folder of PO files, such as `portal/translations/de`. They are compiled in memory on first use.
"""

import contextlib
import gettext
import io
import logging
from collections.abc import Iterator, Mapping
from contextvars import ContextVar
from functools import cache, reduce
from pathlib import Path
from typing import cast

from babel import Locale, localedata
from babel.messages import mofile, pofile
from babel.support import Translations

SOURCE_LANGUAGE = "en"
FOLDERS = [Path(__file__).parents[1] / "translations"]


class Languages(Mapping[str, str]):
    """The code of each language that has a catalogue, with the language's name for itself."""

    def __iter__(self) -> Iterator[str]:
        return iter(_codes())

    def __len__(self) -> int:
        return len(_codes())

    def __getitem__(self, code: str) -> str:
        if code not in _codes():
            raise KeyError(code)
        name = Locale.parse(code).display_name or code
        return name[0].upper() + name[1:]


LANGUAGES = Languages()

_language: ContextVar[str] = ContextVar("language", default=SOURCE_LANGUAGE)


def add_catalogues(folder: Path) -> None:
    """At start-up, add a folder of `LANGUAGE/*.po` files. Earlier folders take precedence."""
    if not folder.is_dir():
        raise NotADirectoryError(folder)
    if folder not in FOLDERS:
        FOLDERS.append(folder)
    _codes.cache_clear()
    catalogue.cache_clear()


def language() -> str:
    return _language.get()


def locale() -> str:
    """The locale for dates and numbers in the active language. English is British."""
    return "en_GB" if language() == SOURCE_LANGUAGE else language()


def activate(code: str | None) -> None:
    """Use a language from now on, in this thread. An unknown one means English."""
    _language.set(code if code in _codes() else SOURCE_LANGUAGE)


@contextlib.contextmanager
def use_language(code: str | None) -> Iterator[None]:
    before = language()
    activate(code)
    try:
        yield
    finally:
        activate(before)


def translate(text: str) -> str:
    return text and catalogue(language()).gettext(text)  # gettext keeps its header under ""


def translate_plural(one: str, many: str, count: int) -> str:
    return catalogue(language()).ngettext(one, many, count)


def _(text: str, **values: object) -> str:
    return translate(text) % values if values else translate(text)


def ngettext(one: str, many: str, count: int, **values: object) -> str:
    """Translate the singular or plural for `count`, which the texts may show as `%(num)d`."""
    return translate_plural(one, many, count) % {"num": count, **values}


def lazy_gettext(text: str) -> str:
    """A text for a module or class body, translated when it is shown."""
    from flask_babel.speaklater import LazyString

    return cast(str, LazyString(translate, text))


@cache
def catalogue(code: str) -> gettext.NullTranslations:
    """A language's texts from all folders. What none of them translates stays English."""
    chain = gettext.NullTranslations()
    for folder in FOLDERS:
        if paths := sorted(folder.glob(f"{code}/*.po")):
            chain.add_fallback(_compile(paths, code))
    return chain


def _compile(paths: list[Path], code: str) -> gettext.NullTranslations:
    """The plural rule is that of the first file's header, or else Babel's for the language."""
    parts = []
    for path in paths:
        compiled = io.BytesIO()
        mofile.write_mo(compiled, pofile.read_po(io.BytesIO(path.read_bytes()), code))
        parts.append(Translations(io.BytesIO(compiled.getvalue())))
    return reduce(Translations.merge, parts)


@cache
def _codes() -> tuple[str, ...]:
    found = {path.parent.name for folder in FOLDERS for path in folder.glob("*/*.po")}
    if unknown := {code for code in found if not localedata.exists(code)}:
        logging.getLogger(__name__).warning("Ignoring translations for no locale: %s", unknown)
    return SOURCE_LANGUAGE, *sorted(found - unknown - {SOURCE_LANGUAGE})
