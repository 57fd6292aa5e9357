"""A file as a header and rows of cells, whichever format it is in."""

from collections.abc import Iterator, Sequence
from typing import IO, Protocol

from wholesale.errors import Refusal
from wholesale.files.formats import is_zip, other_format
from wholesale.files.header import Header, WantedColumns
from wholesale.files.lines import RawRow
from wholesale.files.text.encoding import Survey
from wholesale.files.text.grid import TextGrid


class Grid(Protocol):
    header: Header
    survey: Survey

    def records(self) -> Iterator[RawRow]:
        """Every row below the header that is not empty, from the top, with at least the header's width."""

    def skim(self, characters: int) -> None:
        """Raise any fault of the whole file in its first so many characters, or else perhaps `Enough`."""

    def located(self, refusal: Refusal) -> Refusal:
        """A refusal that speaks of lines, in the words that fit this format."""


def open_grid(
    file: IO[bytes],
    choices: Sequence[WantedColumns],
    charset: str | None,
    *,
    marked: bool = False,
    effort: int | None = None,
) -> Grid:
    """`marked`: a text file has our formula marks whatever its columns. `effort`: the most bytes to study."""
    if not is_zip(file):
        try:
            return TextGrid(file, choices, charset, marked, effort)
        except Refusal as refusal:
            raise other_format(file) or refusal from None
    from wholesale.files.xlsx.grid import WorkbookGrid  # A CSV task must not pay for loading it.

    return WorkbookGrid(file, choices, effort)
