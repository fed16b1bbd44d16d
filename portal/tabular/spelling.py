"""How unlike real words a text is, which tells a right reading of bytes from a wrong one.

The unit is an oddity: a spelling that is rare in every language of a script. What cannot be
counts twice. The rules are those that tell apart letters which share a byte in different code
pages, such as è and č; `benchmarks/code_pages.py` shows what a change to them does.
"""

import math
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, lru_cache

SOUNDS = {
    "V": "[aeiouyàáâãäåæèéêëìíîïòóôõöøùúûüýœąęěůőűăıėįųūāēīơưаеёиоуыэюяіїє]",
    "C": "[b-df-hj-np-tv-xzçñþðßćčďđğĺľłńňŕřśşšťţźżžģķļņбвгджзклмнпрстфхцчшщ]",
}


@dataclass(frozen=True)
class Script:
    """The languages that a code page serves, each by its letters beyond ASCII.

    `odd` and `never` are patterns for a word in lower case, divided by spaces. V stands for a vowel
    and C for a consonant.
    """

    alphabets: tuple[str, ...]
    odd: str
    never: str = ""

    @cached_property
    def rules(self) -> list[tuple[int, re.Pattern[str]]]:
        return [
            (weight, re.compile("|".join(patterns.translate(str.maketrans(SOUNDS)).split())))
            for weight, patterns in ((1, self.odd), (2, self.never))
            if patterns
        ]


GERMAN = "äöüßé"
FOREIGN = "áãäåéíóöüß"
"""The letters of names from abroad that a list in any language may have."""

WESTERN = Script(
    (
        GERMAN,
        "àâçéèêëîïôùûüœ",  # French
        "áéíñóúü",  # Spanish
        "áàâãçéêíóôõú",  # Portuguese
        "àèéìòóù",  # Italian
        "àçèéíïòóúü",  # Catalan
        "áéèëïóöü",  # Dutch
        "åæøéóô",  # Danish and Norwegian
        "åäöéšž",  # Swedish and Finnish
        "áæðéíóöøúýþ",  # Icelandic and Faroese
    ),
    odd="""
        è(?=V) (?<=[aeo])è ^è(?=C{2}) è(?=C+(?!ia)[aiouíýá]) [ìù](?=.) ò(?=V) (?<=[aeo])[ìò]
        (?<!^)þ ^ð (?<=C)ð(?=[ei]$) ý(?=.*[ýþ]) (?<=C)ý$ õ(?!e) ã(?![oe]|s?$) (?<![mçhl])ã$
        ñ(?!V) [æøå](?=[aiou]) (?<=[aiou])[æø] (?<=[ie])æ ê(?=[aiou]) û$ (?<!V)ï [àâ](?=[aeo])
        à(?=C) (?<=[ao])ä ^ë ž (?<=C)š(?=C) ^C{2,}$
    """,
)
CENTRAL = Script(
    (
        GERMAN,
        "ąćęłńóśźż",  # Polish
        "áčďéěíňóřšťúůýž",  # Czech
        "áäčďéíĺľňóôŕšťúýž",  # Slovak
        "áéíóöőúüű",  # Hungarian
        "čćđšž",  # Croatian and Slovene
        "ăâîşţ",  # Romanian
        "çë",  # Albanian
    ),
    odd="""
        (?<=C)č(?=C|$) (?<=C)ř(?=C|$) ^ř(?=C) řr [ŕĺ] ă(?=[oe]) (?<=V)[ěů] (?<=[aeou])[ęą]
        (?<=[lrscgk])ě ů(?=V) (?<=C)ć(?=C) ć(?=[rl]) ď(?=C) ę(?=tr|m|n) ő(?=es$)
        (?<=[dlc])ţ(?=[aeou]) (?<=d)ţ ^C{2,}$
    """,
    never="ń(?=V) ^[ńęąůě] (?<=C)ń (?<=C)(?<!d)ź",
)
TURKISH = Script(
    ("âçğıîöşûü", FOREIGN), odd="(?<=C)ğ (?<=C)ş(?=C) (?<=V)ı ı(?=V) ^C{2,}$", never="^ğ ^Cş(?=C)"
)
BALTIC = Script(
    ("ąčęėįšųūž", "āčēģīķļņšūž", "äõöüšž", FOREIGN),  # Lithuanian, Latvian, Estonian
    odd="""
        ų(?=.) (?<=V)[ėēī] [ēī](?=[aeou]) (?<=C)č(?=C|$) ļ(?=r) õ$ ą(?=C+i) (?<=C)[ķļņģ](?=C|$)
        ^[ąę] õ(?=es$) ^C{2,}$
    """,
)
VIETNAMESE = Script(
    ("áàâăéèêíóôơúùưđ\u0300\u0301\u0303\u0309\u0323",),
    odd="V\\W?C+V [fjwz] (?<!V)[\u0300-\u0323] V[bdklqrsvx]$ ^C+$",  # a word is one syllable
)
CYRILLIC = Script(
    (
        "абвгдеёжзийклмнопрстуфхцчшщъыьэюя",  # Russian and Bulgarian
        "абвгґдеєжзиіїйклмнопрстуфхцчшщьюя",  # Ukrainian
        "абвгдеёжзійклмнопрстуўфхцчшыьэюя",  # Belarusian
        "абвгдђѓежзѕијклљмнњопрстћќуфхцчџш",  # Serbian and Macedonian
    ),
    odd="^[ьыъ] (?<=C)й (?<=V)[ьыъ] ъ$ C{5} ^C{3,}$ V{4} йй щ(?!н)(?=C) ^й(?=C)",
)
GREEK = Script(
    ("αάβγδεέζηήθιίϊΐκλμνξοόπρσςτυύϋΰφχψωώ",),
    odd="ς. σ$ [άέήίόύώ].*[άέήίόύώ] [βγδζθκλμνξπρστφχψ]{4} (?<![αεοάέό])[ϊϋΐΰ]",
)
HEBREW = Script(("אבגדהוזחטיךכלםמןנסעףפץצקרשת",), odd="[ךםןףץ]. .[כמנצ]$")
ARABIC = Script(
    ("ءآأؤإئابةتثجحخدذرزسشصضطظعغفقكلمنهوىيپچژکگ\u064b\u064e\u064f\u0650\u0651\u0652",),
    odd="[ةى]. ^[ةىؤئء\u064b-\u0652] [\u064b-\u0652]{2}",
)
THAI = Script(
    ("".join(map(chr, (*range(0xE01, 0xE3A), *range(0xE40, 0xE4D)))),),
    odd="""
        (?<![ก-ฮ])[\u0e31\u0e34-\u0e39\u0e47] (?<![ก-ฮ\u0e31\u0e34-\u0e39])[\u0e48-\u0e4c]
        [เ-ไ](?![ก-ฮ]) ^[ะาำๆ] [ฃฅฦฌฒฬฯๅ] [ก-ฮ]{6}
    """,
)

LETTER = r"[^\W\d_²³¹½¼¾µºª]"
WORD = re.compile(rf"(?:{LETTER}|[\u0300-\u036f\u064b-\u0652\u0e31-\u0e4e])+")
SIGNS = "’–—·\xa0´×…€£¥¢°®©™§“”„‘‚«»•½¼¾²³µ¿¡ºª±№׳״،؛؟\u200c\u200e\u200f"
MISPLACED_SIGN = re.compile(
    rf"(?<={LETTER})[×…€£¥¢°®©™§“”„‘‚«»•½¼¾²³µ¿¡ºª±](?={LETTER})|(?<={LETTER}{{3}})[½¼¾µºª£¥¢§¿¡±„‚]"
    rf"|[²³½¼¾®©™¥±](?={LETTER}{{2}})|[£¢€§](?={LETTER})"
)
ODD_SIGN = re.compile(
    rf"(?<={LETTER}{{3}})(?:[²³]|(?<!qu)[’´](?!(?:s|t|d|ll|re|ve)\b)(?=\w))|^[’‚–—](?=[^\W\d])|(?<=[a-rt-z])’$"
    rf"|(?<={LETTER})[–—](?=[a-z])|(?<={LETTER})(?<![lL])·|·(?=[a-km-z])"
)
ONE_LETTER_WORDS = "àáäåèéíöøüÀØ"

COMMON_IDEOGRAPHS = {
    "cp932": ("euc_jp", b"\xb0", b"\xd0"),
    "euc_jp": ("euc_jp", b"\xb0", b"\xd0"),
    "gb18030": ("gb2312", b"\xb0", b"\xd8"),
    "cp950": ("big5", b"\xa4\x40", b"\xc6\x7f"),
    "cp949": ("euc_kr", b"\xb0", b"\xc9"),
}
"""The standards put the characters of everyday use into one range."""


def oddities(text: str, script: Script) -> float:
    """For text in a code page with one byte for each letter."""
    total = 2.0 * sum(not sign.isascii() and sign not in SIGNS for sign in WORD.sub("", text))
    total += 2 * len(MISPLACED_SIGN.findall(text)) + len(ODD_SIGN.findall(text))
    for word in WORD.findall(text):
        if not word.isascii():
            total += _word_oddities(word, script) + 1.5 * (not any(_languages(word, script)))
    return total


def mixture(texts: Iterable[str], script: Script) -> float:
    """The oddity that the words are not all of one language.

    A list may well hold names from other languages, so each further one counts less.
    """
    words = (word for text in texts for word in WORD.findall(text))
    fitting = [fits for word in words if any(fits := _languages(word, script))]
    return 0.5 * math.sqrt(len(fitting) - max(map(sum, zip(*fitting, strict=True)), default=0))


def wide_oddities(text: str, codec: str) -> float:
    """For Chinese, Japanese or Korean text."""
    within_words = re.findall(r"[a-z][^\0-\x7f]|[^\0-\x7f][a-z]", text)
    return len(within_words) + sum(_rarity(sign, codec) for sign in text if not sign.isascii())


def _languages(word: str, script: Script) -> list[bool]:
    """For each language, whether it has the word's letters."""
    letters = {letter for letter in _lower(word) if not letter.isascii()}
    return [letters.issubset(alphabet) for alphabet in script.alphabets]


def _lower(word: str) -> str:
    return word.replace("İ", "ı").lower()


def _word_oddities(word: str, script: Script) -> float:
    if len(word) == 1:
        return 0.25 if word in ONE_LETTER_WORDS else 1
    lower = _lower(word)
    total = float(sum(weight * len(rule.findall(lower)) for weight, rule in script.rules))
    if not (word[1:] == lower[1:] or word.replace("ß", "").isupper()):
        total += sum(
            2 * (one.islower() and two.isupper())
            + (one.isupper() and two.isupper() and end.islower())
            for one, two, end in zip(word, word[1:], f"{word[2:]} ", strict=False)
            if not (one + two).isascii()
        )
    if max(word) < "\u0370":  # Latin letters
        return total + 2 * bool(re.search(r"^[^\0-\x7f]{3,}$|[^\0-\x7f]{5}", word))
    if script is GREEK and not word.isupper():  # a long word has an accent
        total += bool(re.fullmatch("[α-ω]{5,}", lower))
    is_mixed = any(letter.isascii() for letter in word)
    return total + 2 * is_mixed + 0.25 * (word.isupper() or len(word) < 3)


@lru_cache(4096)
def _rarity(sign: str, codec: str) -> float:
    """Any two bytes are likelier to be some ideograph than kana or hangul, so those count less."""
    if "ぁ" <= sign <= "ー":
        return 0 if codec in ("cp932", "euc_jp") else 1
    if "\u3000" <= sign <= "〕" or "！" <= sign <= "～":
        return 0.1
    standard, first, end = COMMON_IDEOGRAPHS[codec]
    if first <= sign.encode(standard, "ignore") < end:
        return 0 if codec == "cp949" else 0.1
    return 1 if unicodedata.category(sign) == "Lo" and sign < "\uff00" else 2
