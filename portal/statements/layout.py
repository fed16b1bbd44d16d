"""A layout: where the parts of a letter stand on the letterhead, in centimetres from top left."""

from collections.abc import Iterator, Sequence
from typing import Annotated, Any

from pydantic import AfterValidator, Field

from portal.core import i18n, parsers
from portal.core.i18n import _
from portal.statements import fonts, json_documents
from portal.statements.definition import Definition
from portal.statements.json_documents import Document, PathError, Text

CM = 72 / 2.54
LEADING = 1.4
SLACK = 0.01

Size = tuple[float, float]
"""A page's width and height in points."""

Lines = Annotated[list[Annotated[Text, Field(max_length=500)]], Field(max_length=30)]
FontSize = Annotated[float, Field(ge=5, le=36)]

DEFAULT: dict[str, Any] = {
    "language": "en",
    "address": {"x": 2.5, "y": 5.2, "width": 8.0, "height": 3.8, "fontsize": 10},
    "info": {
        **{"x": 12.5, "y": 5.2, "width": 6.5, "height": 3.8, "fontsize": 9},
        "text": [
            "Your reference: <t:reference>",
            "Your request of: <t:receiptDate>",
            "Our reference: <t:id>",
            "",
            "<t:today>",
        ],
    },
    "content-p1": {"x": 2.5, "y": 10.0, "width": 16.5, "height": 16.7, "fontsize": 10},
    "content-p2": {"x": 2.5, "y": 3.5, "width": 16.5, "height": 23.2, "fontsize": 10},
    "closing": {
        "salutation": ["Yours faithfully,"],
        "signatures": [
            {"xrel": 0, "yrel": 1.6, "width": 6, "label": ["Official in charge"], "fontsize": 8},
            {"xrel": 8, "yrel": 1.6, "width": 6, "label": ["Approved"], "fontsize": 8},
        ],
    },
}


class Box(Document):
    x: float = Field(ge=0)
    y: float = Field(ge=0)
    width: float = Field(ge=2)
    height: float = Field(gt=0)
    fontsize: FontSize

    def overlaps(self, other: "Box") -> bool:
        across = min(self.x + self.width, other.x + other.width) - max(self.x, other.x)
        down = min(self.y + self.height, other.y + other.height) - max(self.y, other.y)
        return min(across, down) > SLACK


class Info(Box):
    text: Lines = []


class Signature(Document):
    xrel: float = Field(ge=0)
    yrel: float = Field(ge=0, le=100)
    width: float = Field(ge=2)
    label: Lines = []
    fontsize: FontSize


class Closing(Document):
    salutation: Lines = []
    signatures: list[Signature] = Field(default=[], max_length=2)


def _languages() -> list[str]:
    """A letter's row has room for a code such as `pt_BR`, but not for `zh_Hans`."""
    return [code for code in i18n.LANGUAGES if len(code) <= 5]


Language = Annotated[
    str,
    AfterValidator(lambda code: parsers.choice(_languages(), code)),
    Field(json_schema_extra=lambda schema: schema.update(enum=[*_languages()])),
]


class Layout(Document):
    language: Language = i18n.SOURCE_LANGUAGE
    address: Box
    info: Info
    first: Box = Field(alias="content-p1")
    further: Box = Field(alias="content-p2")
    closing: Closing = Closing()


def read(raw: object, sizes: Sequence[Size]) -> Layout:
    """Check a layout against the two pages of its letterhead."""
    layout = json_documents.read(Layout, raw)
    if faults := [*_box_errors(layout, sizes), *_text_errors(layout)]:
        raise json_documents.refusal(faults)
    return layout


def _box_errors(layout: Layout, sizes: Sequence[Size]) -> Iterator[PathError]:
    front = {"address": layout.address, "info": layout.info, "content-p1": layout.first}
    for name, box in (front | {"content-p2": layout.further}).items():
        width, height = (side / CM for side in sizes[name not in front])
        if box.x + box.width > width + SLACK or box.y + box.height > height + SLACK:
            cause = _(
                "The box reaches beyond the page, which is %(width).1f by %(height).1f cm.",
                width=width,
                height=height,
            )
            yield name, cause
        if box.height * CM < box.fontsize * LEADING:
            yield name, _("The box is too low for one line.")
        for other in front if name in front else ():
            if other < name and box.overlaps(front[other]):
                yield name, _("The box overlaps “%(other)s”.", other=other)
    for number, signature in enumerate(layout.closing.signatures):
        if signature.xrel + signature.width > min(layout.first.width, layout.further.width) + SLACK:
            yield f"closing.signatures[{number}]", _("It reaches beyond the width of the text.")


def _text_errors(layout: Layout) -> Iterator[PathError]:
    texts = {"info.text": layout.info.text, "closing.salutation": layout.closing.salutation}
    for number, signature in enumerate(layout.closing.signatures):
        texts[f"closing.signatures[{number}].label"] = signature.label
    for place, lines in texts.items():
        for cause in Definition(groups=[]).placeholder_errors(" ".join(lines), kinds=""):
            yield place, cause
        if lacking := fonts.unprintable_error(line.replace("\n", " ") for line in lines):
            yield place, lacking
