"""Matching of words, whatever their case, accents and punctuation."""

import re
import unicodedata
from functools import lru_cache

LONGEST_NAME = 200

_HUMPS = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})")
_LETTERS = str.maketrans({"ı": "i", "ł": "l", "ø": "o", "æ": "ae", "đ": "d"})


@lru_cache(maxsize=4096)
def _folded(text: str) -> str:
    signs = unicodedata.normalize("NFKD", text.casefold().translate(_LETTERS))
    return " ".join("".join(s if s.isalnum() else " " for s in signs if not unicodedata.combining(s)).split())


def folded(text: str) -> str:
    """The words of a heading or code, in lower case and without accents: `BscStartDate` is `bsc start date`."""
    return _folded(_HUMPS.sub(" ", text[:LONGEST_NAME]))


def key(text: str) -> str:
    """A heading or code without its case, accents, spaces and punctuation."""
    return _folded(text[:LONGEST_NAME]).replace(" ", "") or text[:LONGEST_NAME].strip()


def keys(names: str) -> tuple[str, ...]:
    """The keys of names that stand between commas."""
    return tuple(key(name) for name in names.split(","))


class Words:
    """Words to look for in folded text. In their spellings, `*` stands for more letters and `_` for a space."""

    def __init__(self, spellings: str) -> None:
        self._needles = [
            ("" if word[0] == "*" else " ") + _folded(word) + ("" if word[-1] == "*" else " ")
            for word in spellings.split()
        ]

    def search(self, text: str) -> bool:
        """Whether the text holds any of them."""
        return any(map(f" {text} ".__contains__, self._needles))

    def match(self, text: str) -> bool:
        """Whether the text begins with any of them."""
        return f" {text} ".startswith(tuple(self._needles))
