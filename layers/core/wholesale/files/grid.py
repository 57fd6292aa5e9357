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
    """The interface that the readers of text files and of workbooks share."""

    header: Header
    survey: Survey

    def records(self) -> Iterator[RawRow]:
        """Yield every row below the header that is not empty, padded to at least the header's width."""

    def skim(self, characters: int) -> None:
        """Raise any fault of the whole file that lies in its first `characters`.

        This may raise `CheckLimitReached` when it has read that many.
        """

    def located(self, refusal: Refusal) -> Refusal:
        """Reword a refusal for this format, so that a workbook's names the sheet and the row."""


def open_grid(
    file: IO[bytes],
    choices: Sequence[WantedColumns],
    charset: str | None,
    *,
    marked: bool = False,
    effort: int | None = None,
) -> Grid:
    """Open a text file or a workbook, and find its header.

    With `marked`, formula marks are removed from a text file whatever its columns are. `effort` limits how
    many bytes a quick check may read.
    """
    if not is_zip(file):
        try:
            return TextGrid(file, choices, charset, marked, effort)
        except Refusal as refusal:
            raise other_format(file) or refusal from None
    from wholesale.files.xlsx.grid import WorkbookGrid  # A CSV task must not pay for loading it.

    return WorkbookGrid(file, choices, effort)
