"""Reading the XML within a workbook piece by piece, so that memory stays flat."""

from collections.abc import Iterable, Iterator
from functools import partial
from typing import IO
from xml.parsers import expat

PIECE = 256 * 1024


class Handler:
    """Subclasses get each tag, and the text before it in `text`."""

    def __init__(self) -> None:
        self.text: list[str] = []

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        pass

    def end(self, tag: str) -> None:
        pass

    def feed(self, pieces: Iterable[bytes]) -> Iterator[None]:
        """Parse the pieces, and pause after each."""
        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = self.start, self.end
        parser.CharacterDataHandler = self.text.append
        parser.EntityDeclHandler = _refuse_entity
        for piece in pieces:
            parser.Parse(piece)
            yield
        parser.Parse(b"", True)
        yield

    def parse(self, file: IO[bytes]) -> None:
        with file:
            for _pause in self.feed(pieces_of(file)):
                pass


def pieces_of(file: IO[bytes]) -> Iterator[bytes]:
    return iter(partial(file.read, PIECE), b"")


def _refuse_entity(*_declaration: object) -> None:
    raise ValueError("No workbook declares entities.")
