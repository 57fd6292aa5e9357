"""A number as Excel shows it in a format, except that a whole number is never shortened.

openpyxl knows the built-in formats, and which formats are dates, but applies none. A workbook does not
say how its author's computer writes numbers, so the decimal mark is a point and thousands are set apart
by spaces, which no one takes for a decimal mark.
"""

import operator
import re
from collections.abc import Callable
from dataclasses import dataclass
from decimal import ROUND_HALF_UP, Context, Decimal
from fractions import Fraction
from functools import cached_property

from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format

_LONGEST_CODE = 255
_MOST_PLACES = 40
_ZERO = Decimal(0)
_EXCEL = Context(prec=15, rounding=ROUND_HALF_UP)
_EXACT = Context(prec=100, rounding=ROUND_HALF_UP)
_ASIAN_DATES = {*range(27, 37), *range(50, 59), *range(71, 82)}
_TOKEN = re.compile(r'"[^"]*"|\[[^\]]*\]|[\\_*].|(?i:general|e[+-])|.', re.DOTALL)
_CONDITION = re.compile(r"\[(<=|>=|<>|<|>|=)(-?[0-9]+(?:\.[0-9]+)?)\]")
_COMPARISONS: dict[str, Callable[[Decimal, Decimal], bool]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "=": operator.eq,
    "<>": operator.ne,
}
_SCALING = re.compile(r"(?<=[0#?.]),+(?![^.]*[0#?])")
"""Matches the commas that divide by a thousand, which are those with no digit placeholder after them."""
_PLACES = {"0": "0", "#": "", "?": " "}
"""What each digit placeholder shows when the number has no digit for it."""


def general(number: Decimal) -> str:
    return f"{number.normalize(_EXCEL):f}" if number else "0"


def _literal(token: str) -> str:
    if token.startswith('"'):
        return token.strip('"')
    if token.startswith("[$"):  # A currency, then perhaps a locale.
        return token[2:-1].partition("-")[0]
    return {"\\": token[1:], "_": " ", "*": "", "[": "", ",": ""}.get(token[0], token)


@dataclass(frozen=True)
class _Section:
    """One of the parts, separated by `;`, of a number format."""

    tokens: list[str]

    @cached_property
    def condition(self) -> re.Match[str] | None:
        return next(filter(None, map(_CONDITION.fullmatch, self.tokens)), None)

    @cached_property
    def _halves(self) -> tuple[list[str], list[str]]:
        """The tokens before the decimal point, and those after it."""
        point = self.tokens.index(".") if "." in self.tokens else len(self.tokens)
        return self.tokens[:point], self.tokens[point + 1 :]

    @cached_property
    def _decimals(self) -> int:
        return sum(token in _PLACES for token in self._halves[1])

    @cached_property
    def _scale(self) -> int:
        """The power of ten by which the number is shown: up for a percentage, down for each scaling comma."""
        outline = "".join(token if len(token) == 1 else " " for token in self.tokens)
        return 2 * ("%" in self.tokens) - 3 * sum(map(len, _SCALING.findall(outline)))

    @cached_property
    def _only_drops_digits(self) -> bool:
        """Whether it scales with no unit and no decimals, so that what it shows would pass for another id."""
        has_unit = any(map(str.isalpha, "".join(map(_literal, self.tokens))))
        return self._scale < 0 and not self._decimals and not has_unit

    @cached_property
    def is_date(self) -> bool:
        return bool(is_date_format("".join(self.tokens))) and _PLACES.keys().isdisjoint(self._halves[0])

    @cached_property
    def kind(self) -> str:
        bare = "".join(token for token in self.tokens if len(token) == 1)
        if any(token.lower() in ("general", "@") for token in self.tokens):
            return "general"
        if any(token.lower() in ("e+", "e-") for token in self.tokens):
            return "scientific"
        if re.search(r"[0#?]/[0-9#?]", bare):
            return "fraction"
        return "grouped" if re.search(r"[0#?],[0#?]", bare) else "plain"

    def holds(self, number: Decimal) -> bool:
        return not self.condition or _COMPARISONS[self.condition[1]](number, Decimal(self.condition[2]))

    def around(self, text: str) -> str:
        return "".join(
            text if token.lower() in ("general", "@") else _literal(token) for token in self.tokens
        )

    def show(self, number: Decimal) -> str:
        """Format a number, which must not be negative."""
        if self.kind == "general":
            return self.around(general(number))
        if self.kind in ("scientific", "fraction"):
            return self._fraction(number) if self.kind == "fraction" and number % 1 else general(number)
        if self._only_drops_digits and number == int(number) and int(number) % 10**-self._scale:
            return general(number)
        number = number.scaleb(self._scale)
        whole, _, decimals = f"{_EXACT.quantize(number, Decimal(1).scaleb(-self._decimals)):f}".partition(".")
        point = "." if "." in self.tokens else ""
        return self._whole(whole.lstrip("0")) + point + self._after_point(decimals.rstrip("0"))

    def _whole(self, digits: str) -> str:
        tokens = self._halves[0]
        places = [index for index, token in enumerate(tokens) if token in _PLACES]
        shown = [*map(_literal, tokens)]
        if not places:
            return "".join(shown) + digits * ("." in self.tokens)
        for index in reversed(places):
            cut = 0 if index == places[0] else -1  # The first place takes all the digits that are left.
            shown[index], digits = digits[cut:] or _PLACES[tokens[index]], digits[:cut]
        if self.kind == "grouped":
            span = slice(places[0], places[-1] + 1)
            shown[span] = [re.sub(r"(?<=[0-9])(?=(?:[0-9]{3})+$)", " ", "".join(shown[span]))]
        return "".join(shown)

    def _after_point(self, digits: str) -> str:
        left = iter(digits)
        return "".join(
            next(left, _PLACES[token]) if token in _PLACES else _literal(token) for token in self._halves[1]
        )

    def _fraction(self, number: Decimal) -> str:
        above, _, below = "".join(self.tokens).partition("/")
        if fixed := re.match(r"[1-9][0-9]{0,5}", below):
            parts, unit = round(number * int(fixed[0])), int(fixed[0])
        else:
            places = min(max(sum(map(below.count, _PLACES)), 1), 5)
            parts, unit = Fraction(number).limit_denominator(10**places - 1).as_integer_ratio()
        whole, rest = divmod(parts, unit) if " " in above.strip() else (0, parts)
        return f"{whole or ''} {rest}/{unit}" if rest else str(whole)


_GENERAL = _Section(["General"])


class NumberFormat:
    """An Excel number format, which shows a number or a text as Excel would."""

    def __init__(self, code: str | int) -> None:
        """Takes a format's code, or the number of a built-in one."""
        if isinstance(code, int):
            code = "yyyy" if code in _ASIAN_DATES else BUILTIN_FORMATS.get(code, "General")
        code = code[:_LONGEST_CODE]
        sections: list[list[str]] = [[]]
        for token in _TOKEN.findall(code):
            if token == ";":
                sections.append([])
            else:
                sections[-1].append(token)
        self.is_date = bool(is_date_format(code))
        self.is_general = code.lower() in ("general", "@", "") or max(map(len, sections)) > _MOST_PLACES
        self._for_text = _Section(sections.pop()) if "@" in sections[-1] and not self.is_general else None
        self._sections = [] if self.is_general else [*map(_Section, sections[:3])]
        self._conditional = any(section.condition for section in self._sections)

    def hides_zero(self, by_default: bool) -> bool:
        """Whether a zero shows as an empty cell.

        `by_default` is the sheet's own setting, which a format with a section for zero overrules.
        """
        return self._zero_is_blank or (by_default and not self._has_zero_section)

    def shows_date(self, number: Decimal) -> bool:
        return self.is_date or self._section(number)[0].is_date

    def shows_exponent(self, number: Decimal) -> bool:
        return self._section(number)[0].kind == "scientific"

    @cached_property
    def _zero_is_blank(self) -> bool:
        section = self._section(_ZERO)[0]
        # A format that is only a colour or a locale shows numbers as General does.
        if len(self._sections) == 1 and all(token.startswith("[") for token in section.tokens):
            return False
        return not section.is_date and section.show(_ZERO).strip() in ("", ".")

    @cached_property
    def _has_zero_section(self) -> bool:
        if self._conditional:
            condition = self._section(_ZERO)[0].condition
            return bool(condition and condition[1] == "=")
        return len(self._sections) > 2

    def show(self, number: Decimal) -> str:
        number = _EXCEL.plus(number)
        if not self._sections:
            return general(number)
        section, signed = self._section(number)
        shown = section.show(abs(number)).strip()
        if not shown:  # A hidden value is read, as a hidden row is.
            return general(number)
        return "-" + shown if signed and number < 0 and shown.strip("0.") else shown

    def show_text(self, text: str) -> str:
        return self._for_text.around(text) if self._for_text and text else text

    def _section(self, number: Decimal) -> tuple[_Section, bool]:
        """Return the section for this number, and whether a minus must be put in front of it."""
        sections = self._sections
        if not sections:
            return _GENERAL, True
        if self._conditional:
            # Of three sections, a second one with no condition is still for the negative numbers.
            if len(sections) > 2 and not sections[1].condition and not sections[0].holds(number):
                return (sections[1], False) if number < 0 else (sections[2], True)
            return next((section for section in sections if section.holds(number)), _GENERAL), True
        if number < 0 and len(sections) > 1:
            return sections[1], False
        return sections[2 if number == 0 and len(sections) > 2 else 0], True
