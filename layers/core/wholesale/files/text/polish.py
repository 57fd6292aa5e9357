"""Whether bytes that are not UTF-8 are plainly Polish text in windows-1250 or ISO-8859-2."""

import re
from collections.abc import Iterable

CHARSETS = ("cp1250", "iso8859-2")

_LETTERS = set("ąćęłńóśźżĄĆĘŁŃÓŚŹŻ")
_POLISH = _LETTERS | set("„”“‚‘’«»–—\u00a0")
# The DOS and Macintosh code pages, some of whose letters are other letters, or punctuation, in ours.
_OTHER_CODE_PAGES = ("cp852", "mac-latin2")
# Each pattern starts with its rare character, which makes the search several times as fast.
_IMPOSSIBLE = r"[ĄĘŃ](?<=[a-z].)|[ćń][aeiouy]"
_IMPOSSIBLE_IF_AMBIGUOUS = r"|—(?:[b-df-hj-np-twz]|[CLMNPRW][A-Z]|(?<=[A-Z].)Ź)|ć[cln]|Ź[AEIOUY]"
_QUOTES = {"«": "»", "„": "”“"}


def reading(high: bytes, charset: str) -> set[str]:
    return {bytes([byte]).decode(charset, "replace") for byte in high}


def reads_as_polish(high: bytes, charset: str) -> bool:
    """Whether `high`, the file's distinct bytes above 127, are all Polish text in this charset."""
    return reading(high, charset) <= _POLISH


def impossible_line(blocks: Iterable[bytes], high: bytes, charset: str) -> int | None:
    """Return the first line on which this charset gives a word that Polish cannot have."""
    impossible = _impossible(high, charset)
    line_feeds = returns = 0
    tail = ""
    for block in blocks:
        text = tail + block.decode(charset)
        found = None if text.isascii() else impossible.search(text)
        end = found.start() if found else max(len(text) - 3, 0)
        line_feeds += text.count("\n", 0, end)
        returns += text.count("\r", 0, end)
        if found:
            return max(line_feeds, returns) + 1
        tail = text[end:]
    return None


def _impossible(high: bytes, charset: str) -> re.Pattern[str]:
    """Build the pattern of impossible words.

    Odd punctuation counts only if another code page makes a Polish letter of every byte.
    """
    pattern, present = _IMPOSSIBLE, reading(high, charset)
    if any(reading(high, other) <= _LETTERS for other in _OTHER_CODE_PAGES):
        pattern += _IMPOSSIBLE_IF_AMBIGUOUS
        for opening, closing in _QUOTES.items():
            if present.isdisjoint(closing):
                pattern += f"|{opening}(?:(?<=[A-Za-z].)|(?=[a-z]))"
    return re.compile(pattern)
