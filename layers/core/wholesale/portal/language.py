"""English and Polish. A text is written in English where it is used, and locale/pl.po has its Polish."""

import gettext
import re
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from functools import cache
from pathlib import Path

from wholesale import clock
from wholesale.documents import seconds_of
from wholesale.messages import Message
from wholesale.portal.field_faults import for_a_form

LOCALE = Path(__file__).parent / "locale"
LANGUAGES = {"pl": "Polski", "en": "English"}
_RANGE = re.compile(r"\s*([a-z]+)[a-z0-9-]*\s*(?:;\s*q=([01](?:\.[0-9]{0,3})?))?\s*")


@cache
def catalogue(code: str) -> gettext.GNUTranslations:
    """A language's compiled catalogue. `make messages` makes it from the .po file beside it."""
    with (LOCALE / f"{code}.mo").open("rb") as file:
        return gettext.GNUTranslations(file)


def preferred(accept_language: str) -> str:
    ranges = filter(None, map(_RANGE.fullmatch, accept_language.lower().split(",")))
    known = [(found[1], float(found[2] or 1)) for found in ranges if found[1] in LANGUAGES]
    code, weight = max(known, key=lambda entry: entry[1], default=("en", 1))
    return code if weight else "en"


@dataclass(frozen=True)
class Language:
    """Words texts, numbers and times for one reader."""

    code: str

    def text(self, english: str, /, **values: object) -> str:
        return catalogue(self.code).gettext(english).format_map(values)

    def plural(self, count: int, one: str, many: str, /, **values: object) -> str:
        return catalogue(self.code).ngettext(one, many, count).format(n=self.number(count), **values)

    def worded(self, text: str) -> str:
        """A message in this language, with the messages among its parameters.

        A plain text was stored by an earlier release. It is translated only if it is a whole id.
        """
        translations = catalogue(self.code)
        if not isinstance(text, Message):
            return translations.gettext(text) if text and "{" not in text else text
        chosen = for_a_form(text)
        parameters = {
            name: self.worded(value) if isinstance(value, Message) else value
            for name, value in chosen.parameters.items()
        }
        if chosen.plural:
            return translations.ngettext(chosen.id, chosen.plural, chosen.parameters["n"]).format_map(
                parameters
            )
        return translations.gettext(chosen.id).format_map(parameters) if chosen.id else ""

    def number(self, value: int | Decimal) -> str:
        english = f"{Decimal(value).normalize():,f}"
        return english.replace(",", "\u00a0").replace(".", ",") if self.code == "pl" else english

    def date(self, moment: int | str) -> str:
        local = _in_warsaw(moment)
        return f"{local:%d.%m.%Y}" if self.code == "pl" else f"{local.day} {local:%b %Y}"

    def time(self, moment: int | str) -> str:
        return f"{self.date(moment)}, {_in_warsaw(moment):%H:%M}"


def _in_warsaw(moment: int | str) -> datetime:
    seconds = seconds_of(moment) if isinstance(moment, str) else moment
    # The last hour of the year 9999 has no date in Warsaw.
    return datetime.fromtimestamp(min(seconds, seconds_of("9999-12-31T22:59:59Z")), clock.warsaw())
