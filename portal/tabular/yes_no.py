"""The words for yes and no in many languages."""

import unicodedata
from dataclasses import dataclass, field
from typing import Any

YES = """
    true yes y t 1 1.0 x on checked ✓ ✔ ☑ ☒ ✅ ja j wahr oui vrai si sí sì verdadero vero waar sim
    verdadeiro cert sant sann sand já kyllä tosi jah jā taip tak prawda ano áno pravda igen igaz
    da adevărat evet doğru bəli po bai ie ya benar có đúng oo ndiyo ndio ναι αληθές да так истина
    істина иә כן نعم بله ہاں हाँ हां হ্যাঁ ஆம் ใช่ はい 是 예 네 այո დიახ კი
"""
NO = """
    false no n f 0 0.0 off unchecked ✗ ✘ ☐ ❌ nein falsch non faux falso nee onwaar não nao fals
    nej nei falskt usann falsk ei epätosi nē ne nie fałsz nepravda nem hamis nu hayır hayir yanlış
    xeyr ez tidak salah không hindi hapana όχι οχι ψευδές нет не ні ложь хибність жоқ לא لا خیر نہیں
    नहीं না இல்லை ไม่ ไม่ใช่ いいえ 否 不是 아니요 아니오 ոչ არა
"""
PAIRS = "o/n s/n a/n d/n i/n v/f w/f k/e e/h y/t o/x ○/× ya/tak po/jo д/н ν/ο"
"""Words that mean yes or no only beside each other, or the opposite of what they mean elsewhere.

`t` is true, but no in Indonesian; `tak` is yes in Polish, but no in Malay; `x` is a tick, but no
beside a circle; `e` is yes in Turkish and no in Finnish.
"""


def _word(cell: Any) -> str:
    return unicodedata.normalize("NFC", str(cell)).strip().removesuffix("\ufe0f").lower()


WORDS = {_word(word): words is YES for words in (YES, NO) for word in words.split()}
BY_PAIR = {
    frozenset((yes, no)): {yes: True, no: False}
    for yes, no in (pair.split("/") for pair in PAIRS.split())
}


def boolean(cell: Any) -> Any:
    """What is neither yes nor no is left for its field to refuse."""
    return WORDS.get(_word(cell), cell)


@dataclass
class BooleanDetector:
    """Reads a column of yes and no, whose words may have their meaning only from each other."""

    words: set[str] = field(default_factory=set)

    def observe(self, line: int, cell: Any) -> None:
        if len(self.words) <= 2:
            self.words.add(_word(cell))

    @property
    def pair(self) -> dict[str, bool] | None:
        """The column's two words, yes first, if it is read by them and not by `WORDS`."""
        return BY_PAIR.get(frozenset(self.words))

    def read(self, cell: Any) -> Any:
        return (self.pair or WORDS).get(_word(cell), cell)
