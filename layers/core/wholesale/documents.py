"""Parses JSON from callers within limits, and checks it against a model, naming every fault."""

import json
import re
from datetime import UTC, datetime, timedelta
from typing import Annotated, Any, NoReturn, TypeVar

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError
from pydantic.alias_generators import to_camel
from pydantic_core import ErrorDetails

from wholesale.errors import Fault, Problem, Refusal, shown
from wholesale.messages import Message, message

MAX_BYTES = 64 * 1024
MAX_DEPTH = 20
ID_PATTERN = "[0-9A-Za-z][0-9A-Za-z_-]{0,49}"
_LAST_SECOND = 253402300799
_TIMESTAMP = re.compile(
    r"(?P<local>\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?)"
    r"(Z|(?P<sign>[+-])(?P<hours>\d\d)(?P<minutes>:\d\d|[0-5]\d)?)",
    re.ASCII | re.IGNORECASE,
)


class Document(BaseModel):
    """A JSON object with camelCase names, no coercion and no unknown fields."""

    model_config = ConfigDict(
        alias_generator=to_camel, strict=True, extra="forbid", defer_build=True, hide_input_in_errors=True
    )


D = TypeVar("D", bound=Document)


def rfc_3339(text: str) -> str:
    """Returns a timestamp in RFC 3339's form. Clients and databases also send offsets like +0100 and +01."""
    if not (parts := _TIMESTAMP.fullmatch(text)):
        raise ValueError(message("write it like 2027-01-31T09:30:00+01:00"))
    if parts["sign"]:
        # An offset like +01:90 has always been taken, so its minutes are carried and not refused.
        carried, minutes = divmod(int((parts["minutes"] or "0").removeprefix(":")), 60)
        text = f"{parts['local']}{parts['sign']}{int(parts['hours']) + carried:02}:{minutes:02}"
    datetime.fromisoformat(text.upper())
    return text


def seconds_of(timestamp: str) -> int:
    """Returns Unix seconds, kept within the years 1970 to 9999. Raises `ValueError` for a bad timestamp."""
    return milliseconds_of(timestamp) // 1000


def milliseconds_of(timestamp: str) -> int:
    since_1970 = datetime.fromisoformat(rfc_3339(timestamp).upper()) - datetime.fromtimestamp(0, UTC)
    return min(max(since_1970 // timedelta(milliseconds=1), 0), 1000 * _LAST_SECOND)


Identifier = Annotated[str, Field(pattern=f"^{ID_PATTERN}$")]
Timestamp = Annotated[str, Field(json_schema_extra={"format": "date-time"}), AfterValidator(rfc_3339)]


def dumps(value: object) -> str:
    """Returns compact JSON. It escapes two characters that JSON allows and SQS refuses."""
    text = json.dumps(value, ensure_ascii=False, separators=(",", ":"))
    return text.replace("\ufffe", r"\ufffe").replace("\uffff", r"\uffff")


def parse_object(data: bytes, what: Message) -> dict[str, Any]:
    if len(data) > MAX_BYTES:
        raise Refusal(
            Problem.BAD_VALUE,
            message("{what} is over {most} KiB; shorten it.", what=what, most=MAX_BYTES // 1024),
        )
    try:
        value = json.loads(data, object_pairs_hook=_without_repeats, parse_constant=_no_value)
        _check_depth(value, MAX_DEPTH)
        dumps(value).encode()  # A lone surrogate parses, but cannot be stored.
    except RecursionError:
        raise Refusal(
            Problem.MALFORMED, message("{what} nests deeper than {most} levels.", what=what, most=MAX_DEPTH)
        ) from None
    except UnicodeError:
        raise Refusal(
            Problem.MALFORMED, message("{what} is not valid Unicode; send it as UTF-8.", what=what)
        ) from None
    except ValueError as error:
        raise Refusal(
            Problem.MALFORMED,
            message("{what} is not valid JSON: {reason}.", what=what, reason=_reason(error)),
        ) from None
    if not isinstance(value, dict):
        raise Refusal(Problem.MALFORMED, message("{what} must be a JSON object.", what=what))
    return value


def _no_value(word: str) -> NoReturn:
    raise ValueError(message("{word} is no value; leave the field out", word=word))


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for name, value in pairs:
        if found.setdefault(name, value) != value:
            raise ValueError(message("{name} is given twice", name=shown(name)))
    return found


def _check_depth(value: object, room: int) -> None:
    if isinstance(value, dict | list):
        if not room:
            raise RecursionError
        for child in value.values() if isinstance(value, dict) else value:
            _check_depth(child, room - 1)


def validate(model: type[D], value: dict[str, Any]) -> D:
    try:
        return model.model_validate(value)
    except ValidationError as error:
        raise Refusal.of([_fault(detail) for detail in error.errors()]) from None


def _fault(detail: ErrorDetails) -> Fault:
    field = shown(".".join(map(str, detail["loc"])))
    if detail["type"] == "missing":
        return Fault(Problem.MISSING_FIELD, message("Add the required field {field}.", field=field))
    if detail["type"] == "extra_forbidden":
        return Fault(Problem.BAD_VALUE, message("Remove the unknown field {field}.", field=field))
    context = detail.get("ctx", {})
    reason = _reason(context["error"]) if detail["type"] == "value_error" else detail["msg"]
    if not detail["loc"]:
        return Fault(Problem.BAD_VALUE, message("{reason}.", reason=reason))
    return Fault(Problem.BAD_VALUE, field_fault(field, reason, detail["type"], context.get("pattern", "")))


def field_fault(field: str, reason: str, kind: str, pattern: str) -> Message:
    """The reason is usually pydantic's English, so the portal picks its words by the error's kind instead."""
    return message("Field {field}: {reason}.", field=field, reason=reason, kind=kind, pattern=pattern)


def _reason(error: Exception) -> str:
    """Our own checks raise `ValueError` with a message. A library's text stays in its English."""
    return error.args[0] if error.args and isinstance(error.args[0], Message) else str(error)
