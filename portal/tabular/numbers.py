"""Numbers as people write them: with thousands, currencies, percent signs and brackets."""

import re
from decimal import Decimal

CURRENCY = (
    r"(?:(?:US|CA|AU|NZ|HK|[ACR])?\$|[€£¥₹₽₺₩₪₴฿]|[Ee]uros?|Fr\.?|kr\.?|zł|Kč|Ft"
    r"|EUR|USD|GBP|CHF|JPY|CNY|INR|CAD|AUD|NZD|SEK|NOK|DKK|PLN|CZK|HUF|RON|BRL|MXN|ZAR|TRY)"
)
AMOUNT = re.compile(
    rf"(?P<open>\()?(?P<sign>[-+]?)\s*(?:{CURRENCY}\s*)?(?P<inner>[-+]?)"
    rf"(?P<digits>[0-9][0-9.,' ]*?|[.,][0-9]+)(?:[.,]--?)?\s*(?:{CURRENCY})?(?P<last>-?)(?(open)\))"
)
BESIDE_BRACKETS = re.compile(rf"{CURRENCY}\s*(?=\()|(?<=\))\s*{CURRENCY}")
ACCOUNTING_ZERO = re.compile(rf"\s*(?:{CURRENCY}\s*-\s*|-\s+{CURRENCY}\s*|-\s\s+)")
"""A dash with a currency, or padded to the place of the cents. A bare one may mean "unknown"."""
SIGNS_OF_PERCENT = frozenset("%％٪")
PERCENT = re.compile(r"^[-+]?%|[%％٪](?=\)?$)")
SIGNS = str.maketrans({"−": "-", "–": "-", "’": "'", "\xa0": " ", "\u202f": " ", "\u2009": " "})
PLAIN = re.compile(r"-?[0-9]{1,40}(\.[0-9]{1,2}|\.[0-9]{4,40})?")
SCIENTIFIC = re.compile(r"[-+]?[0-9]+([.,][0-9]+)?[eE][-+]?[0-9]{1,2}")
GROUPED = r"(?:[0-9]*|[1-9][0-9]{0,2}(?:[G' ][0-9]{3})+|[1-9][0-9]?(?:G[0-9]{2})+G[0-9]{3})"
NUMBERS = {
    mark: re.compile(rf"({GROUPED.replace('G', group)})(?:[{mark}]([0-9]*))?")
    for mark, group in ((".", ","), (",", r"\."))
}

SHORTENED = re.compile(r"-?[1-9](?:[.,]([0-9]{1,20}))?([eE])\+([0-9]{2})")
SHORTENED_FROM = 11
"""The exponent from which a spreadsheet shows, and saves, only a number's first digits."""


def number_readings(cell: str) -> dict[str, str]:
    """What a cell means with a decimal point, and with a decimal comma, where it is a number."""
    if SCIENTIFIC.fullmatch(cell):
        parsed = format(Decimal(cell.replace(",", ".")), "f")
        return {mark: parsed for mark, other in (".,", ",.") if other not in cell}
    if len(cell) > 100:
        return {}
    cell = cell.translate(SIGNS)
    if ACCOUNTING_ZERO.fullmatch(cell):
        return dict.fromkeys(NUMBERS, "0")
    if ")" in cell:
        cell = BESIDE_BRACKETS.sub("", cell, count=1)
    if not (found := AMOUNT.fullmatch(cell.strip())):
        return {}
    signs = "".join(found[part] or "" for part in ("open", "sign", "inner", "last"))
    by_mark = {}
    for mark, pattern in NUMBERS.items():
        if len(signs) < 2 and (number := pattern.fullmatch(found["digits"])):
            whole = re.sub(r"\D", "", number[1]) or "0"
            sign = "-" if signs.strip("+") else ""
            by_mark[mark] = sign + whole + (f".{number[2]}" if number[2] else "")
    return by_mark


def without_percent(cell: str) -> str:
    """The cell without its percent sign, which Turkish puts first."""
    return PERCENT.sub(lambda sign: sign[0][:-1], cell, count=1)


def shifted(number: str, places: int) -> str:
    """The number times a power of ten, with every digit."""
    return format(Decimal(f"{Decimal(number):f}e{places}"), "f")


def is_whole(number: str) -> bool:
    return not number.partition(".")[2].strip("0")


def is_cut_short(cell: str, *, whole: bool = False) -> bool:
    """Whether this is what a spreadsheet leaves of a long number, such as `4.00638E+12`.

    Programs write `1e+16` for just that number, so only a whole number's field refuses that.
    """
    if not (found := SHORTENED.fullmatch(cell.strip())):
        return False
    fraction, letter, exponent = found[1] or "", found[2], int(found[3])
    return len(fraction) < exponent >= SHORTENED_FROM and (whole or letter == "E")
