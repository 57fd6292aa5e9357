"""Comparing texts regardless of their letter case, and of how Unicode composes their accents."""

from unicodedata import normalize


def folded(text: str) -> str:
    """Return a name's form for comparison. A Mac may write `ę` as `e` and a combining mark."""
    return text.lower() if text.isascii() else normalize("NFC", normalize("NFD", text).casefold())


def composed(text: str) -> str:
    """Return a value's form for comparison, in which letter case counts."""
    return text if text.isascii() else normalize("NFC", text)
