"""Reading a pasted list of people: from a keyboard, a mail's header or a spreadsheet.

A word without an @ is a username. So the names beside an address must not become entries, or
whoever has the username "ann" would be invited along with Ann Lee.
"""

import re
import unicodedata

from portal.core import parsers

CELL = r'(?:"[^"]*"|[^{0}])*'
NAMED_ADDRESS = re.compile(r'(?:"[^"]*"\s*|[^<>"@,;]*)<([^<>]*)>')
SURNAME_FIRST = re.compile(r'([^<>"@,;]+),[^<>"@,;]+(<[^<>]*>)')
HEADING = re.compile(r"(e-?mail([ -]?ad+ress?(es|e|en)?)?|user ?names?|benutzernamen?)", re.I)
BULLET = re.compile(r"^(?:[-*•\u2013]|[0-9]+[.)])\s+")
QUOTES = str.maketrans(dict.fromkeys("“”„", '"'))


def entries(pasted: str) -> list[str]:
    """The usernames and addresses, without repeats. Anything else is kept, to be refused later."""
    lines = [line for line in map(_clean_line, pasted.splitlines()) if line.strip(' \t,;"')]
    found: dict[str, str] = {}
    if (pieces := _columns(lines)) is None:
        pieces = [piece for line in lines for piece in _pieces(line)]
    for piece in pieces:
        for entry in _entries_in(piece):
            found.setdefault(parsers.folded(entry), entry)
    return list(found.values())


def _clean_line(line: str) -> str:
    visible = "".join(char for char in line if unicodedata.category(char) != "Cf")
    return BULLET.sub("", parsers.UNSTORABLE.sub("?", visible).translate(QUOTES).strip(" "))


def _cells(line: str, separator: str) -> list[str]:
    pattern = f"(?:^|[{separator}])({CELL.format(separator)})"
    return [cell.strip() for cell in re.findall(pattern, line)]


def _columns(lines: list[str]) -> list[str] | None:
    """If the lines are a table, the cells with addresses or usernames. Otherwise None."""
    for separator in "\t;,":
        rows = [_cells(line, separator) for line in lines]
        for number, row in enumerate(rows):
            if "@" in lines[number]:
                break
            if any(map(_is_heading, row)):
                return _cells_under(row, rows[number + 1 :])
        if _is_grid(rows):
            return [part for row in rows for cell in row if "@" in cell for part in _pieces(cell)]
    return None


def _is_heading(cell: str) -> bool:
    return bool(HEADING.fullmatch(cell.strip('": ')))


def _cells_under(headings: list[str], rows: list[list[str]]) -> list[str]:
    """Each row's address, or else its username. A row with neither gets a "?" to be refused."""
    places = [n for n, cell in enumerate(headings) if _is_heading(cell)]
    chosen = []
    for row in rows:
        named = [row[n] for n in places if n < len(row) and row[n].strip('" ')]
        addresses = [part for cell in row if "@" in cell for part in _pieces(cell)]
        chosen += addresses or named[:1] or [f"{' '.join(row)} ?"]
    return chosen


def _is_grid(rows: list[list[str]]) -> bool:
    """Without headings: several rows of one width, with an address in the same column of each."""
    if len(rows) < 2 or len({len(row) for row in rows}) != 1 or len(rows[0]) == 1:
        return False
    return any(all("@" in cell for cell in column) for column in zip(*rows, strict=True))


def _pieces(line: str) -> list[str]:
    if "\t" in line.strip() and "@" in line:  # one row of a ragged table
        return [part for cell in _cells(line, "\t") if "@" in cell for part in _pieces(cell)]
    pieces: list[str] = []
    for part in _cells(line, ";\t"):
        # Outlook writes Lee, Ann <ann@example.org> with no quotes.
        named = SURNAME_FIRST.fullmatch(part)
        pieces += [named[2]] if named and not named[1].islower() else _cells(part, ",")
    return pieces


def _entries_in(piece: str) -> list[str]:
    if named := NAMED_ADDRESS.fullmatch(piece):
        words = [named[1].strip()]
    else:
        words = piece.replace('"', " ").split()
    # Several addresses in a row are several entries. Anything else with a space is one mistake.
    if not all("@" in word for word in words):
        words = [" ".join(words)]
    return [word.strip("',;<>").removeprefix("mailto:") for word in words if word.strip("',;<>")]
