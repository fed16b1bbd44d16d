"""What a column's heading says about it, in many languages. The cells have the last word."""

import re
from functools import lru_cache

import regex

from portal.tabular.cells import simplified

WORDS = regex.compile(r"\p{Lu}?[\p{Ll}\p{Lo}\p{Lm}\p{M}]+|\p{Lu}[\p{Lu}\p{M}]*(?!\p{Ll})|\p{N}+")


def _words(text: str) -> tuple[str, ...]:
    return tuple(map(simplified, text.split()))


LATITUDES = _words(
    "lat latitude latitud latitudine breitengrad breedtegraad breddegrad szerokość šířka "
    "szélesség leveysaste enlem πλάτος широта 纬度 緯度 위도 العرض"
)
LONGITUDES = _words(
    "lon lng long longitude longitud longitudine längengrad lengtegraad lengdegrad længdegrad "
    "długość délka hosszúság pituusaste boylam μήκος долгота довгота 经度 経度 經度 경도 الطول"
)
MAYBE_LATITUDES, MAYBE_LONGITUDES = _words("breite breedte y"), _words("länge lengte x")
"""These are also a parcel's sides, or a drawing's axes."""

IDENTIFIERS = _words(
    "id uuid guid key sku code ref reference nr no number nummer numéro código codice kod "
    "schlüssel kennung isbn ean gtin barcode slug username код номер артикул 编号 番号"
)
DIGITS_ONLY = _words(
    "phone telephone tel telefon teléfono telefono telefoon mobile mobil handy fax zip zipcode "
    "postcode postal plz postleitzahl ean gtin upc isbn barcode iban version телефон 电话 電話"
)
"""Columns that hold digits which nobody adds up, and whose next value may begin with a zero."""
SHARED = _words("house haus hausnummer room country land state area color colour tax status")
"""With these, a number or code is one that several records may have."""
MEASURES = _words(
    "price cost amount fee total preis betrag beitrag kosten prix montant precio prezzo prijs "
    "preço cena цена weight gewicht poids peso length width height"
)
NAMES = _words(
    "name title label titel bezeichnung nom titre désignation libellé nombre título nome titolo "
    "naam namn navn nimi nazwa název név ad adı όνομα название наименование имя назва 名称 名前 "
    "姓名 이름 שם الاسم"
)
FIRST_NAMES = _words("firstname givenname forename vorname prénom voornaam imię nombre nome имя")
LAST_NAMES = _words(
    "lastname surname familyname nachname familienname achternaam nazwisko apellido apellidos "
    "cognome sobrenome фамилия name nom"
)
PARENTS = _words(
    "parent manager boss supervisor reports reportsto mentor mother father spouse partner "
    "predecessor successor übergeordnet oberkategorie vorgesetzter eltern mutter vater padre"
)


@lru_cache(4096)
def split(heading: str) -> tuple[str, ...]:
    """The words of `unitPrice`, `unit_price` and `Unit price` alike."""
    return tuple(map(simplified, WORDS.findall(heading)))


def has(heading: str, words: tuple[str, ...]) -> bool:
    return any(word in words for word in split(heading))


def is_just(heading: str, words: tuple[str, ...]) -> bool:
    return simplified(heading) in words


def ends_in(heading: str, words: tuple[str, ...]) -> bool:
    """Also within a word, as in `Artikelnummer`, unless that would find `id` in `paid`."""
    last = "".join(split(heading)[-1:])
    return last in words or last.endswith(tuple(w for w in words if len(w) > 3 or w == "nr"))


def without(heading: str, words: tuple[str, ...]) -> list[str]:
    return [word for word in split(heading) if word not in words]


def is_about(heading: str, table: str) -> bool:
    """Whether a heading such as `categoryID` speaks of a table such as `shop_categories`."""
    stems = {_stem(word) for word in split(table) if len(word) > 2}
    return any(_stem(word) in stems for word in without(heading, IDENTIFIERS))


def _stem(word: str) -> str:
    return re.sub(r"(?<=...)(ies|es|en|s|e|y|n)$", "", word)
