"""Reads the forms that a browser posts."""

from dataclasses import dataclass, field
from datetime import datetime
from urllib.parse import parse_qsl

from wholesale import clock
from wholesale.errors import Problem, Refusal, shown
from wholesale.messages import message
from wholesale.web.http import Request
from wholesale.web.multipart import Part, parse_header, split_parts


@dataclass(frozen=True)
class Form:
    """A posted form's fields, and its file if it has one."""

    fields: list[tuple[str, str]] = field(default_factory=list, repr=False)
    file: Part | None = field(default=None, repr=False)

    @classmethod
    def of(cls, request: Request) -> "Form":
        media_type, parameters = parse_header(request.header("Content-Type") or "")
        body = request.body(message("Turn on JavaScript, which sends larger files."))
        if media_type != "multipart/form-data":
            return cls(parse_qsl(body.decode(errors="replace"), keep_blank_values=True))
        parts = split_parts(body, parameters.get("boundary", ""))
        texts = (part for part in parts if part.file_name is None)
        return cls(
            [(part.field or "", part.content.decode(errors="replace")) for part in texts],
            next((part for part in parts if part.file_name), None),
        )

    def all(self, name: str) -> list[str]:
        return [value.strip() for given, value in self.fields if given == name]

    def text(self, name: str, default: str = "") -> str:
        return next(iter(self.all(name)), default)

    def number(self, name: str) -> float | None:
        """Reads a number, which may have a decimal point or a decimal comma."""
        text = self.text(name)
        try:
            return float(text.replace(",", ".")) if text else None
        except ValueError:
            raise Refusal(Problem.BAD_VALUE, message("{text} is not a number.", text=shown(text))) from None

    def moment(self, name: str) -> int | None:
        """Reads a date, or a date and time, as Warsaw time."""
        text = self.text(name)
        try:
            return (
                int(datetime.fromisoformat(text).replace(tzinfo=clock.warsaw()).timestamp()) if text else None
            )
        except ValueError:
            raise Refusal(
                Problem.BAD_VALUE,
                message("{text} is not a date; write it like 2027-01-31.", text=shown(text)),
            ) from None
