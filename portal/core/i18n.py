"""Marks for visible text, and the language that it is given in.

The language is not tied to a request, because a mail is written in its reader's. The catalogues are
the PO files in `portal/translations/LANGUAGE`, read as they are, so nothing has to be compiled.
"""

import contextlib
from collections.abc import Iterator
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import cast

LANGUAGES = {"en": "English", "de": "Deutsch"}
LOCALES = {"en": "en_GB", "de": "de"}
"""Whose way of writing dates and numbers goes with each language."""

SOURCE_LANGUAGE = "en"
FOLDER = Path(__file__).parents[1] / "translations"

_language: ContextVar[str] = ContextVar("language", default=SOURCE_LANGUAGE)


def language() -> str:
    return _language.get()


def locale() -> str:
    return LOCALES[language()]


def speak(wanted: str | None) -> None:
    """Use a language from now on, in this thread. An unknown one means English."""
    _language.set(wanted if wanted in LANGUAGES else SOURCE_LANGUAGE)


@contextlib.contextmanager
def speaking(wanted: str | None) -> Iterator[None]:
    before = language()
    speak(wanted)
    try:
        yield
    finally:
        speak(before)


def translate(text: str) -> str:
    forms = catalogue(language()).get(text)
    return forms[0] if forms else text


def translate_plural(one: str, many: str, count: int) -> str:
    """English and German both have one form for 1 and another for every other number."""
    return catalogue(language()).get((one, many), (one, many))[count != 1]


def _(text: str, **values: object) -> str:
    return translate(text) % values if values else translate(text)


def ngettext(one: str, many: str, count: int, **values: object) -> str:
    """Choose by `count`, which the texts may show as `%(num)d`."""
    return translate_plural(one, many, count) % {"num": count, **values}


def lazy_gettext(text: str) -> str:
    """A text for a module or class body, translated when it is shown."""
    from flask_babel.speaklater import LazyString

    return cast(str, LazyString(translate, text))


@cache
def catalogue(name: str) -> dict[str | tuple[str, ...], tuple[str, ...]]:
    found: dict[str | tuple[str, ...], tuple[str, ...]] = {}
    for path in sorted((FOLDER / name).glob("*.po")):
        from babel.messages.pofile import read_po

        with path.open("rb") as file:
            for message in read_po(file):
                forms = (message.string,) if isinstance(message.string, str) else message.string
                if message.id and forms and all(forms):
                    key = message.id if isinstance(message.id, str) else tuple(message.id)
                    found[key] = tuple(forms)
    return found
