"""Reading dates as order systems and people write them. An ambiguous date is refused."""

import re
import unicodedata
from contextlib import suppress
from datetime import date, datetime, time, timedelta, timezone, tzinfo

from wholesale import clock
from wholesale.documents import rfc_3339
from wholesale.errors import Problem, Refusal, shown
from wholesale.messages import MessageError, message

_LONGEST = 100
_MONTH_NAMES = (
    "january jan styczen stycznia sty i",
    "february feb luty lutego lut ii",
    "march mar marzec marca iii",
    "april apr kwiecien kwietnia kwi iv",
    "may maj maja v",
    "june jun czerwiec czerwca cze vi",
    "july jul lipiec lipca lip vii",
    "august aug sierpien sierpnia sie viii",
    "september sep sept wrzesien wrzesnia wrz ix",
    "october oct pazdziernik pazdziernika paz x",
    "november nov listopad listopada lis xi",
    "december dec grudzien grudnia gru xii",
)
_WEEKDAY_NAMES = (
    "monday mon poniedziałek poniedzialek pon pn",
    "tuesday tue tues wtorek wt",
    "wednesday wed sroda sr",
    "thursday thu thur thurs czwartek czw",
    "friday fri piatek pt",
    "saturday sat sobota sob",
    "sunday sun niedziela niedz ndz nd",
)
_MONTHS = {name: number for number, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}
_WEEKDAYS = {name: number for number, names in enumerate(_WEEKDAY_NAMES) for name in names.split()}
_ZONE_HOURS = {"z": 0, "utc": 0, "gmt": 0, "cet": 1, "cest": 2}

_ISO = re.compile(
    r"(?:\d{4}-(?:\d\d-\d\d|w\d\d-\d)|(?:19|20)\d{6})([t ]\d\d(?::?\d\d[\d:.,z+-]*)?)?", re.ASCII
)
_COMPACT = re.compile(r"((?:19|20)\d{6})(\d{4}(?:\d\d)?z?)", re.ASCII)
_ZONE = (
    r"(?: ?(?P<zone>z|utc|gmt|cest|cet)\b)?"
    r"(?: ?(?P<sign>[+-])(?P<hours>\d\d?)(?::?(?P<minutes>[0-5]\d))?(?!\d))?"
    r"(?: ?\[?europe/warsaw\]?| \([a-z ]+\))?"
)
_TIME = re.compile(
    r"(?:^|(?<=\d)[t_:-]| )(?P<hour>\d\d?)(?=:\d\d| ?[ap]\.?m\b)"
    r"(?::(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,:](?P<fraction>\d+))?)?)?(?!\d)"
    rf"(?: ?(?P<half>[ap])\.?m\b\.?)?{_ZONE}",
    re.ASCII,
)
_DOTTED_TIME = re.compile(r"^(.{8,}?[ t-]\d\d?)\.(\d\d)(?:\.(\d\d))?(?!\d)", re.ASCII)
_FILLER = re.compile(
    r"(?<=\d) ?(?:roku|r)\b\.?|(?<=\d)(?:st|nd|rd|th|-?e?go)\b|\b(?:godzina|godz|at|of|o)\b\.?|,(?!\d)"
)
_DASHES = str.maketrans(dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2212", "-"))
_TIME_RANGE = re.compile(r"[ t]\d\d?[:.]\d\d(?::\d\d)? ?[\u2013\u2014]\d\d?(?:[:.]?\d\d)?$")
_DAY_WITH_ZONE = re.compile(r"(\d{4}-\d\d-\d\d) ?(z|utc|gmt|cest|cet|\+\d\d(?::?\d\d)?)", re.ASCII)
_ZONE_OR_TIME = re.compile(r"\d{4}-\d\d-\d\d ?-(?:0\d|1[0-2]):[03]0", re.ASCII)
_ZONE_OR_END = re.compile(r".* (\d\d?)[:.](\d\d)-(\d\d?)[:.](\d\d)", re.ASCII)
# Java and Go write the zone's name after its offset, as in `Z[UTC]` and `+0100 CET`.
_NAMED_OFFSET = re.compile(
    r"(.*:\d\d(?:[.,]\d+)? ?(?:z|[+-]\d\d(?::?\d\d)?))(?: ?\[([\w/+-]+)\]| (utc|[a-z]{2,4}t))", re.ASCII
)
_PARTS = re.compile(r"(\d+|[a-z]+)([ ,./-]*)(\d+|[a-z]+)[ ,./-]*(\d+)\.?", re.ASCII)
_NUMBER = re.compile(r"\d+(?:[.,]\d+)?", re.ASCII)


class _Ambiguous(MessageError):
    """Raised for a date that has several possible meanings. The message explains why."""


def timestamp(field: str, text: str, stored: str | None) -> str:
    """Return a date as an RFC 3339 timestamp, or `stored` if that means the same.

    A time without a zone is Warsaw's.
    """
    if text == stored:
        return text
    try:
        given, has_time = _read(_plain(text))
        moment = given if given.tzinfo else given.replace(tzinfo=clock.warsaw())
        if stored and (moment == _moment(stored) if has_time else given.date() in _days(stored)):
            return stored
        with suppress(ValueError):
            return rfc_3339(text)
        return moment.isoformat()
    except _Ambiguous as doubt:
        why = doubt.reason
    except (ValueError, OverflowError):
        why = message("is no date")
    raise Refusal(
        Problem.BAD_VALUE,
        message(
            "{field} {text} {why}; write 2027-01-31, 31.01.2027 or 2027-01-31T09:30:00+01:00.",
            field=field,
            text=shown(text),
            why=why,
        ),
    )


def _moment(stored: str) -> datetime:
    return datetime.fromisoformat(stored.upper())


def _days(stored: str) -> tuple[date, date]:
    return _moment(stored).date(), _moment(stored).astimezone(clock.warsaw()).date()


def _plain(text: str) -> str:
    """Return the text in lower case, with single spaces, plain hyphens and no accents."""
    if len(text) > _LONGEST:
        raise ValueError(text)
    if _TIME_RANGE.search(text.lower()):  # With a hyphen, the end of a range would pass for a zone.
        raise ValueError(text)
    letters = unicodedata.normalize("NFD", text.lower().translate(_DASHES))
    return " ".join("".join(letter for letter in letters if not unicodedata.combining(letter)).split())


def _read(text: str) -> tuple[datetime, bool]:
    """Return the moment that the text names, and whether the text includes a time."""
    if _ZONE_OR_TIME.fullmatch(text) or _may_be_range(text):
        raise _Ambiguous(message("may end in a zone or in a time"))
    if zoned := _DAY_WITH_ZONE.fullmatch(text):
        return _read(f"{zoned[1]} 00:00 {zoned[2]}")[0], False
    if named := _NAMED_OFFSET.fullmatch(text):
        moment, hours = _read(named[1])[0], _ZONE_HOURS.get(named[2] or named[3])
        if hours is not None and moment.utcoffset() != timedelta(hours=hours):
            raise ValueError(text)
        return moment, True
    if compact := _COMPACT.fullmatch(text):
        text = "t".join(compact.groups())
    if iso := _ISO.fullmatch(text):
        with suppress(ValueError):
            return datetime.fromisoformat(text.upper()), bool(iso[1])
    if _NUMBER.fullmatch(text):
        raise _Ambiguous(message("is a number, and what it counts from is not known"))
    text = " ".join(_FILLER.sub(" ", text).split())
    if not _TIME.search(text):
        text = _DOTTED_TIME.sub(lambda found: ":".join(filter(None, found.groups())), text)
    if not (found := _TIME.search(text)):
        return datetime.combine(_day(text), time()), False
    before, after = text[: found.start()].removesuffix(" -"), text[found.end() :].removeprefix(" - ")
    day = _day(f"{before} {after}".strip())
    return datetime.combine(day, time(), _zone(found)) + _since_midnight(found), True


def _may_be_range(text: str) -> bool:
    """Whether the text ends like `9:30-11:00`, where the offset is also a later time of that day."""
    found = _ZONE_OR_END.fullmatch(text)
    return found is not None and (int(found[1]), found[2]) < (int(found[3]), found[4])


def _day(text: str) -> date:
    first, _, rest = text.partition(" ")
    if (weekday := _WEEKDAYS.get(first.rstrip("."))) is not None:
        day = _calendar_day(rest)
        if day.weekday() != weekday:
            raise ValueError(text)
        return day
    return _calendar_day(text)


def _calendar_day(text: str) -> date:
    if len(text) == len("20270131") and text.isdigit():
        return date.fromisoformat(text)
    if not (parts := _PARTS.fullmatch(text)) or re.findall(r"\d+|[a-z]+", text) != [
        parts[1],
        parts[3],
        parts[4],
    ]:
        raise ValueError(text)
    first, separator, second, third = parts.groups()
    if first.isdigit() and len(first) == 4:
        return date(int(first), _month(second), int(third))
    if len(third) == 2 and all(
        part in _MONTHS or (part.isdigit() and 0 < int(part) < 100) for part in (first, second)
    ):
        raise _Ambiguous(message("has a year of two digits"))
    if len(third) != 4:
        raise ValueError(text)
    year = int(third)
    if not first.isdigit():
        return date(year, _month(first), int(second))
    # With dots, or with the month's name, the day always comes first.
    if not second.isdigit() or "." in separator or int(first) > 12 or int(first) == int(second):
        return date(year, _month(second), int(first))
    american = date(year, int(first), int(second))
    if american.day > 12:
        return american
    raise _Ambiguous(
        message(
            "may be {first} or {second}",
            first=str(date(year, american.day, american.month)),
            second=str(american),
        )
    )


def _month(text: str) -> int:
    return _MONTHS.get(text) or int(text)


def _since_midnight(found: re.Match[str]) -> timedelta:
    hour, minute, second = (int(found[part] or 0) for part in ("hour", "minute", "second"))
    microsecond = int((found["fraction"] or "").ljust(6, "0")[:6])
    if found["half"]:
        if not 1 <= hour <= 12:
            raise ValueError(found[0])
        hour = hour % 12 + 12 * (found["half"] == "p")
    since = timedelta(hours=hour, minutes=minute, seconds=second, microseconds=microsecond)
    if minute > 59 or second > 59 or since > timedelta(days=1):
        raise ValueError(found[0])
    return since


def _zone(found: re.Match[str]) -> tzinfo | None:
    if not found["sign"]:
        return timezone(timedelta(hours=_ZONE_HOURS[found["zone"]])) if found["zone"] else None
    if _ZONE_HOURS.get(found["zone"]):
        raise ValueError(found[0])
    offset = timedelta(hours=int(found["hours"]), minutes=int(found["minutes"] or 0))
    return timezone(-offset if found["sign"] == "-" else offset)
