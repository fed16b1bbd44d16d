"""Parsing the JSON documents of this package, with a path and a message for every error."""

import json
from collections.abc import Iterable
from typing import Annotated, Any, TypeVar

from pydantic import AfterValidator, BaseModel, ConfigDict, ValidationError

from portal.core import parsers
from portal.core.errors import Invalid
from portal.core.i18n import _

MOST_ERRORS = 20

PathError = tuple[str, str]
"""A place such as `groups[0].blocks[2].text`, and what is wrong there."""


def _storable(text: str) -> str:
    if not parsers.is_storable(text):
        raise ValueError(_("The text contains a character that cannot be stored."))
    return text


Text = Annotated[str, AfterValidator(_storable)]


class Document(BaseModel):
    """A misspelt name is refused, not passed over."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


D = TypeVar("D", bound=Document)


def loads(text: str | bytes) -> Any:
    """Parse JSON in any Unicode encoding, with or without a byte-order mark. Raises `Invalid`."""
    if isinstance(text, str):
        text = text.removeprefix("\ufeff")
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        place = {"line": error.lineno, "column": error.colno, "why": error.msg}
        raise Invalid(
            _("The JSON is broken at line %(line)d, column %(column)d: %(why)s.", **place)
        ) from None
    except UnicodeDecodeError as error:
        line = error.object.count(b"\n", 0, error.start) + 1
        raise Invalid(_("Line %(line)d is not UTF-8. Save the file as UTF-8.", line=line)) from None
    except (RecursionError, ValueError):
        raise Invalid(_("The JSON is nested too deeply, or has too long a number.")) from None


def dumps(document: Any) -> str:
    return json.dumps(document, ensure_ascii=False, indent=2) + "\n"


def read(schema: type[D], raw: object) -> D:
    if not isinstance(raw, dict):
        raise Invalid(_("The document must be a JSON object."))
    try:
        return schema.model_validate(raw)
    except ValidationError as error:
        faults = [(_path(detail["loc"]), _message(detail)) for detail in error.errors()]
        raise refusal(faults) from None


def refusal(faults: Iterable[PathError]) -> Invalid:
    causes: dict[str, str] = {}
    for place, cause in faults:
        if place in causes or len(causes) < MOST_ERRORS:
            causes[place] = f"{causes.get(place, '')} {cause}".strip()
    return Invalid.at(causes)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for name, value in pairs:
        if name in found:
            shown = parsers.UNSTORABLE.sub("?", name)
            raise Invalid(_("The name “%(name)s” stands twice in one object.", name=shown))
        found[name] = value
    return found


def _path(steps: Iterable[int | str]) -> str:
    path = "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in steps)
    return parsers.UNSTORABLE.sub("?", path.removeprefix("."))


def _message(error: Any) -> str:
    """Replace pydantic's message, which is in English and names Python's types."""
    limit = error.get("ctx", {})
    match error["type"]:
        case "missing":
            return _("This is required.")
        case "extra_forbidden":
            return _("There is no such field.")
        case "string_type":
            return _("Enter text.")
        case "float_type" | "float_parsing" | "finite_number":
            return _("Enter a number such as 12.50.")
        case "bool_type" | "bool_parsing":
            return _("Choose one of: %(names)s.", names="true, false")
        case "literal_error":
            names = limit["expected"].replace(" or ", ", ")
            return _("Choose one of: %(names)s.", names=names)
        case "list_type":
            return _("This must be a list, in square brackets.")
        case "dict_type" | "model_type":
            return _("This must be an object, in curly brackets.")
        case "too_short" | "string_too_short":
            return _("This must not be empty.")
        case "too_long" | "string_too_long":
            return _("This may have a length of at most %(most)d.", most=limit["max_length"])
        case "greater_than":
            return _("Enter more than %(least)s.", least=format(limit["gt"], "g"))
        case "greater_than_equal":
            return _("Enter %(least)s or more.", least=format(limit["ge"], "g"))
        case "less_than_equal":
            return _("Enter %(most)s or less.", most=format(limit["le"], "g"))
    return str(error["msg"]).removeprefix("Value error, ").rstrip(".") + "."
