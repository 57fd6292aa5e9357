"""When two texts are one name: whatever their letter case, and however Unicode composes their accents."""

from unicodedata import normalize


def folded(text: str) -> str:
    """A Mac may write `ę` as `e` and a combining mark, which looks the same."""
    return text.lower() if text.isascii() else normalize("NFC", normalize("NFD", text).casefold())
