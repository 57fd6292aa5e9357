"""The options that several commands share."""

import re
from datetime import date, datetime
from typing import Annotated

import typer

from wholesale import clock

_AGO = re.compile(r"([0-9]{1,5}) ?([mhd])")
_UNITS = {"m": clock.MINUTE, "h": clock.HOUR, "d": clock.DAY}


def moment(text: str) -> str:
    """Converts a time to the API's form. A time without a zone is taken as this computer's local time."""
    try:
        if ago := _AGO.fullmatch(text):
            return clock.iso(max(0, clock.now() - int(ago[1]) * _UNITS[ago[2]]))
        written = date.fromtimestamp(clock.now()).isoformat() if text == "today" else text.upper()  # noqa: DTZ012
        return clock.iso(max(0, int(datetime.fromisoformat(written).timestamp())))
    except (ValueError, OverflowError, OSError):
        raise typer.BadParameter("write 30m, 2h, 7d, today, 2027-01-31 or 2027-01-31T09:30:00Z.") from None


SINCE = typer.Option(
    "--since",
    parser=moment,
    metavar="TIME",
    help="Such as 2h, 7d, today, 2027-01-31 or 2027-01-31T09:30:00Z.",
)
Since = Annotated[str | None, SINCE]
OnBehalf = Annotated[
    str | None, typer.Option("--operator", help="For the provider: read on this operator's behalf.")
]
OfOperator = Annotated[str | None, typer.Option("--operator", help="Only this operator's.")]
Limit = Annotated[int, typer.Option(min=1, help="The most to show.")]
All = Annotated[bool, typer.Option("--all", help="Show all, whatever the limit.")]
Bom = Annotated[bool, typer.Option("--bom", help="Start a saved CSV file with the mark that Excel needs.")]
Charset = Annotated[str | None, typer.Option(help="The file's charset, if neither Unicode nor Polish.")]
DryRun = Annotated[bool, typer.Option("--dry-run", help="Show what would happen, but change nothing.")]
Specification = Annotated[str | None, typer.Option(help="Only this kind of product, such as ACCESS.")]
Status = Annotated[str | None, typer.Option(help="Only active, or only terminated products.")]
