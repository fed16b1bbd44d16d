"""Workbooks made in code."""

import io
import struct
import zipfile

import xlsxwriter


def workbook(fill, **options):
    """An XLSX, after `fill` has been called with it."""
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, options) as book:
        fill(book)
    return file.getvalue()


def add_sheet(book, rows, name=None):
    """A cell that is a pair has a value and a number format."""
    sheet = book.add_worksheet(name)
    for line, row in enumerate(rows):
        for place, cell in enumerate(row):
            value, code = cell if isinstance(cell, tuple) else (cell, None)
            sheet.write(line, place, value, code and book.add_format({"num_format": code}))
    return sheet


def with_replaced(content, member, old, new):
    """A workbook with a piece of one member's XML replaced."""
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as source, zipfile.ZipFile(file, "w") as copy:
        assert old in source.read(member)
        for name in source.namelist():
            data = source.read(name)
            copy.writestr(name, data.replace(old, new) if name == member else data)
    return file.getvalue()


def compound_file(stream):
    """An XLS around a stream of 4,096 bytes."""

    def entry(name, kind, child, start, size):
        spelled = f"{name}\0".encode("utf-16-le")
        return struct.pack(
            "<64sHBB3i36xiQ", spelled, len(spelled), kind, 1, -1, -1, child, start, size
        )

    head = bytes.fromhex("d0cf11e0a1b11ae1") + struct.pack(
        "<16x5H6x9i", 0x3E, 3, 0xFFFE, 9, 6, 0, 1, 1, 0, 4096, -2, 0, -2, 0
    )
    chain = struct.pack("<10i", -3, -2, *range(3, 10), -2)
    folder = entry("Root Entry", 5, 1, -2, 0) + entry("Workbook", 2, -1, 2, len(stream))
    sectors = [(head + bytes(4)).ljust(512, b"\xff"), chain.ljust(512, b"\xff")]
    return b"".join([*sectors, folder.ljust(512, b"\0"), stream])


def cells_of(sheet):
    return [row for _line, row in sheet.rows()]
