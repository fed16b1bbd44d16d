"""Putting values into a form of a page that has been rendered, whatever made its controls."""

import html
from collections import defaultdict
from collections.abc import Sequence
from urllib.parse import parse_qsl, unquote, urljoin, urlsplit

from bs4 import BeautifulSoup, Tag
from bs4.formatter import HTMLFormatter

Values = dict[str, list[str]]

TICKED = ("checkbox", "radio")
NOT_FILLED = ("button", "submit", "file", "password")


class HtmlPage:
    def __init__(self, markup: str, address: str) -> None:
        self.document = BeautifulSoup(markup, "html.parser")
        self.address = address

    def fill(
        self, action: str, fields: Sequence[Sequence[str]]
    ) -> tuple[bool, list[tuple[str, str]]]:
        """Fill the form that posts to `action`.

        Returns whether the page has that form, and the fields for which it has no control.
        """
        values: Values = defaultdict(list)
        for name, value in fields:
            values[name].append(value)
        posting = self.document.select("form[method=post]")
        forms = [form for form in posting if self._posts_to(form, action)]
        form = max(forms, key=lambda form: self._match_score(form, values), default=None)
        controls = self._controls(form) if form else {}
        # The hidden fields of a plain button say what it acts on, and stay as the page has them.
        if form and any(_is_editable(tag) for tags in controls.values() for tag in tags):
            form["action"] = form.get("action") or self.address
            for name, tags in controls.items():
                _fill(tags, values.get(name, []), self.document)
            for details in form.find_parents("details"):
                details["open"] = ""
        unplaced = [(name, v) for name, v in fields if name not in controls and v.strip()]
        return form is not None and (not fields or not values.keys().isdisjoint(controls)), unplaced

    def announce(self, markup: str) -> None:
        """Put a notice at the top of the page's content."""
        if main := self.document.find("main"):
            main.insert(0, BeautifulSoup(markup, "html.parser"))

    def html(self) -> str:
        formatter = HTMLFormatter(html.escape, void_element_close_prefix="")
        return self.document.decode(formatter=formatter)

    def _posts_to(self, form: Tag, action: str) -> bool:
        buttons = [tag.get("formaction") for tag in self._members(form, "[formaction]")]
        urls = (urljoin(self.address, str(url or "")) for url in (form.get("action"), *buttons))
        return _comparable(action) in map(_comparable, urls)

    def _match_score(self, form: Tag, values: Values) -> tuple[int, int]:
        """Of several forms with one address, that with the most of these names and values."""
        controls = {name: tags for name, tags in self._controls(form).items() if name in values}
        same = (tag.get("value") in values[name] for name in controls for tag in controls[name])
        return len(controls), sum(same)

    def _controls(self, form: Tag) -> dict[str, list[Tag]]:
        controls = defaultdict(list)
        for tag in self._members(form, ":is(input, textarea, select, button)[name]"):
            controls[str(tag["name"])].append(tag)
        return dict(controls)

    def _members(self, form: Tag, selector: str) -> list[Tag]:
        """A control belongs to the form that it names, or else to the one around it."""
        members = [tag for tag in form.select(selector) if not tag.has_attr("form")]
        if form.has_attr("id"):
            members += [
                tag for tag in self.document.select(selector) if tag.get("form") == form["id"]
            ]
        return members


def _comparable(url: str) -> tuple[str, list[tuple[str, str]]]:
    parts = urlsplit(url)
    return unquote(parts.path), sorted(parse_qsl(parts.query))


def _kind(tag: Tag) -> str:
    return str(tag.get("type", "text")) if tag.name == "input" else tag.name


def _is_editable(tag: Tag) -> bool:
    return _kind(tag) not in ("hidden", "button", "submit")


def _fill(tags: list[Tag], values: list[str], document: BeautifulSoup) -> None:
    """Fill the controls of one name. Those that hold one value take the values in order."""
    remaining = iter(values)
    for tag in tags:
        kind = _kind(tag)
        if kind in NOT_FILLED or tag.has_attr("disabled"):
            continue
        if kind in TICKED:
            _toggle_attribute(tag, "checked", tag.get("value", "on") in values)
        elif kind == "hidden":
            if len(tags) == len(values) == 1:  # a list of them describes the page as it is now
                tag["value"] = values[0]
        elif kind == "select" and tag.has_attr("multiple"):
            _choose(tag, values, document)
        elif (value := next(remaining, None)) is None:
            continue
        elif kind == "select":
            _choose(tag, [value], document)
        elif kind == "textarea" or "\n" in value:  # a text box would drop the line breaks
            tag.name, tag.can_be_empty_element = "textarea", False
            tag.string = "\n" + value  # browsers skip a first line break
        else:
            tag["value"] = value


def _choose(select: Tag, values: list[str], document: BeautifulSoup) -> None:
    """A choice that is not offered any more is added, so that no other is sent in its place."""
    options = {option.get("value", option.text): option for option in select.select("option")}
    for value in values:
        if value not in options:
            options[value] = document.new_tag("option", value=value, string=value)
            select.append(options[value])
    for offered, option in options.items():
        _toggle_attribute(option, "selected", offered in values)


def _toggle_attribute(tag: Tag, attribute: str, is_set: bool) -> None:
    if is_set:
        tag[attribute] = ""
    else:
        del tag[attribute]
