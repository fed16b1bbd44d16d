"""The controls that say how a file is read, for an import and for a new table."""

import re
from collections.abc import Collection, Iterable, Sequence
from typing import Any
from zoneinfo import available_timezones

from flask import request
from flask_wtf import FlaskForm
from wtforms import BooleanField

from portal.core.i18n import _
from portal.models import Values
from portal.models.uploads import Upload
from portal.views.admin import forms

OPTIONS = ("sheet", "encoding", "decimal", "dates", "zone", "percent", "no_header", "keep_totals")
FLAG = re.compile(r"--([a-z][a-z-]+)")
LONGEST_SAMPLE = 60


def without_options(message: str) -> str:
    """A message without the command's options in brackets; the page has controls for them."""
    return re.sub(r" \(--[a-z][^()]*\)", "", message)


def named_in(messages: Iterable[str | None]) -> set[str]:
    """The options to which these messages point."""
    return {flag.replace("-", "_") for text in messages for flag in FLAG.findall(text or "")}


def fields(
    upload: Upload, sheets: Sequence[str], wanted: Collection[str], sheet: str | None
) -> dict[str, Any]:
    """The controls that every file of its kind has, those `wanted`, and those that are set."""
    shown = {"no_header", *wanted, *(name for name in OPTIONS if upload.options.get(name))}
    automatic = ("", _("Work it out"))
    found: dict[str, Any] = {}
    if len(sheets) > 1:
        # The sheet that was picked by itself stands for leaving the choice open.
        picked = None if upload.options.get("sheet") else sheet
        names = [("" if name == picked else name, name) for name in sheets]
        is_named = upload.options.get("sheet") or picked in sheets
        found["sheet"] = forms.choice(_("Sheet"), names if is_named else [automatic, *names])
    if readings := _readings(upload):
        hint = _("Choose the one in which the letters are right.")
        found["encoding"] = forms.choice(_("Encoding"), [automatic, *readings], hint)
    if "decimal" in shown:
        marks = [automatic, ("point", "1,234.56"), ("comma", "1.234,56")]
        found["decimal"] = forms.choice(_("Numbers"), marks)
    if "dates" in shown:
        orders = {
            "day-first": _("Day first: 31/12/2030"),
            "month-first": _("Month first: 12/31/2030"),
            "year-first": _("Year first: 30/12/31"),
        }
        found["dates"] = forms.choice(_("Dates"), [automatic, *orders.items()])
    if "zone" in shown:
        zones = [("", "–"), *((name, name) for name in sorted(available_timezones()))]
        hint = _("Times that name their zone are stored as the clock shows them here.")
        found["zone"] = forms.choice(_("Time zone"), zones, hint)
    if "percent" in shown:
        ways = [("", _("As a number, such as 19")), ("fraction", _("As a fraction, such as 0.19"))]
        found["percent"] = forms.choice(_("Percentages"), ways)
    found["no_header"] = BooleanField(_("The file has no headings"))
    if "keep_totals" in shown:
        found["keep_totals"] = BooleanField(_("Read totals and footnotes as records"))
    return found


def chosen(upload: Upload) -> Values:
    """The options as their controls show them."""
    return {name: "" if value is None else value for name, value in upload.options.items()}


def entered(form: FlaskForm) -> Values:
    """The options that were chosen, also with one of the buttons under a question."""
    raw = forms.entered(form, OPTIONS)
    if codec := request.form.get("reading"):
        raw["encoding"] = codec
    return raw


def plausible_readings(upload: Upload) -> list[Values]:
    """The answers to offer if the file was refused for its encoding."""
    if "encoding" not in named_in([upload.problem]):
        return []
    return [reading for reading in upload.readings or () if reading["is_likely"]]


def _readings(upload: Upload) -> list[tuple[str, str]]:
    found = {
        reading["codec"]: " · ".join(
            filter(None, (reading["sample"][:LONGEST_SAMPLE], reading["name"]))
        )
        for reading in upload.readings or ()
    }
    if codec := upload.options.get("encoding"):
        found.setdefault(codec, codec)
    return list(found.items())
