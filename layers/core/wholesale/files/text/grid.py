"""Reading a text file's rows. Blocks without quotes or unusual characters take a faster path."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import chain, count, islice, repeat
from typing import IO, cast

from wholesale.errors import Refusal
from wholesale.files.cells import EDGES, cleaned, cleaned_of_mark, trimmed
from wholesale.files.header import WantedColumns
from wholesale.files.header_search import SEPARATOR_LINE
from wholesale.files.layout import CUT_OFF, STRAY_QUOTE, TOO_MANY_CELLS, has_marks
from wholesale.files.lines import (
    Blocks,
    Lines,
    RawRow,
    Unended,
    below,
    closes_its_quotes,
    lines_of,
    split_lines,
    split_quoted,
    text_blocks,
    unclosed_quote,
    within,
    without_idle_quotes,
)
from wholesale.files.text.encoding import survey
from wholesale.files.text.widths import SAMPLE_ROWS, Widths
from wholesale.files.text.wrapped_header import find_text_header
from wholesale.files.unpacking import CheckLimitReached

_SAMPLE_CHARACTERS = 1024 * 1024
_ORDINARY = bytes(range(32, 127)) + b"\t\n"
_EDGES = frozenset(EDGES)

_RawRecord = tuple[int, list[str], str, bool]
"""A record's line, raw cells and fault, and whether it needs full cleaning whatever its block holds."""


class _TrackedBlocks(Iterator[tuple[int, str]]):
    """An iterator of blocks that records whether the latest was a last line with no line break."""

    def __init__(self, blocks: Blocks) -> None:
        self._blocks, self.unended = blocks, False

    def __next__(self) -> tuple[int, str]:
        block = next(self._blocks)
        self.unended = isinstance(block[1], Unended)
        return block


class TextGrid:
    """The `Grid` of a text file."""

    def __init__(
        self,
        file: IO[bytes],
        choices: Sequence[WantedColumns],
        charset: str | None,
        marked: bool,
        effort: int | None,
    ) -> None:
        self._file = file
        self.survey = survey(file, charset, effort)
        blocks = self._blocks()
        if effort and not self.survey.whole:  # Stay well inside the bytes that the charset is known to fit.
            blocks = within(effort // 8, blocks)
        self.header, self._header_end = find_text_header(lines_of(blocks), choices)
        self._separator = self.header.separator
        self._marked = marked or has_marks(self.header.names)
        self._clean = cleaned_of_mark if self._marked else cleaned

    def records(self) -> Iterator[RawRow]:
        return chain.from_iterable(self._row_batches())

    def skim(self, characters: int) -> None:
        if not any(self._filled(self._body(characters))):
            raise self.header.no_rows()
        blocks = self._body(characters)
        for number, text in blocks:
            if self._may_hold_header(text) or not closes_its_quotes(text, self._separator):
                self._skim_block(number, without_idle_quotes(text, self._separator), blocks)

    def located(self, refusal: Refusal) -> Refusal:
        return refusal

    def _blocks(self) -> Blocks:
        return text_blocks(self._file, cast(str, self.survey.charset))

    def _body(self, characters: int | None = None) -> Blocks:
        blocks = self._blocks()
        return below(self._header_end, blocks if characters is None else within(characters, blocks))

    def _may_hold_header(self, text: str) -> bool:
        lower = text.encode().lower()  # Several times as fast as on text with Polish letters.
        return self.header.id_name.encode() in lower or (b"=" in lower and b"sep=" in lower)

    def _filled(self, blocks: Blocks) -> Iterator[list[str]]:
        """Yield the raw cells of each row that is neither empty nor a repeated header."""
        for number, text in blocks:
            if not text.strip(f"\n {self._separator}"):
                continue
            for line, raw, _, _ in self._split(number, without_idle_quotes(text, self._separator), blocks):
                if any(map(cleaned, raw)) and not self._is_header(line, self._padded(raw)):
                    yield raw

    def _skim_block(self, number: int, text: str, blocks: Blocks) -> None:
        name = self.header.id_name
        headers = self._may_hold_header(text)
        for line, raw, _, needs_cleaning in self._split(number, text, blocks):
            if (headers or needs_cleaning) and name in "".join(raw).lower():
                self._is_header(line, self._padded(raw))

    def _widths(self) -> Widths:
        sample: list[int] = []
        with suppress(CheckLimitReached, Refusal):  # A fault is raised in its turn, after the rows above it.
            sample.extend(map(len, islice(self._filled(self._body(_SAMPLE_CHARACTERS)), SAMPLE_ROWS)))
        return Widths(self.header, sample)

    def _row_batches(self) -> Iterator[Iterator[RawRow]]:
        widths, blocks = self._widths(), _TrackedBlocks(self._body())
        for number, text in blocks:
            text = without_idle_quotes(text, self._separator)
            clean, headers = self._cleaner(text), self._may_hold_header(text)
            plain = clean is str.strip and not headers and not blocks.unended
            if plain and (lines := self._regular_lines(text)):
                yield zip(count(number), map(str.split, lines, repeat(self._separator)), repeat(""))
            else:
                yield self._checked_rows(self._split(number, text, blocks), clean, headers, widths, blocks)

    def _cleaner(self, text: str) -> Callable[[str], str]:
        """Return the fastest function that fully cleans the cells of this block's unquoted lines."""
        if self._marked and "'" in text:
            return cleaned_of_mark
        unusual = text.encode().translate(None, _ORDINARY).decode()
        return str.strip if _EDGES.isdisjoint(unusual) else trimmed

    def _regular_lines(self, text: str) -> list[str]:
        """Return the block's lines if each has exactly the header's cells and none needs trimming."""
        separator, header = self._separator, self.header
        if header.gaps or '"' in text or ("\t" in text and separator != "\t"):
            return []
        if " " in text:
            text = text.strip(" ")
            for edge in (" \n", "\n ", f" {separator}", f"{separator} "):
                if edge in text and edge in (text := text.replace(edge, edge.strip(" "))):
                    return []
        lines = text.split("\n")
        regular = set(map(str.count, lines, repeat(separator))) == {header.width - 1}
        return lines if regular and separator * (header.width - 1) not in lines else []

    def _checked_rows(
        self,
        rows: Iterator[_RawRecord],
        clean: Callable[[str], str],
        headers: bool,
        widths: Widths,
        blocks: _TrackedBlocks,
    ) -> Iterator[RawRow]:
        width, gaps = self.header.width, bool(self.header.gaps)
        for line, raw, fault, needs_cleaning in rows:
            cells = [*map(self._clean if needs_cleaning else clean, raw)]
            if not any(cells):
                continue
            if len(cells) < width:
                cells += [""] * (width - len(cells))
            if (headers or needs_cleaning) and self._is_header(line, cells):
                widths.allow(len(cells))
                continue
            if blocks.unended and widths.ends_early(len(raw)):
                fault = CUT_OFF
            elif (gaps or len(cells) > width) and widths.too_many(cells):
                fault = TOO_MANY_CELLS
                # The value probably has a separator in it, so the report shows it whole.
                cells[width - 1 :] = [self._clean(self._separator.join(raw[width - 1 :]))]
            yield line, cells, fault

    def _padded(self, raw: list[str]) -> list[str]:
        return [*map(cleaned, raw), *[""] * (self.header.width - len(raw))]

    def _is_header(self, line: int, cells: list[str]) -> bool:
        """Whether a row is a repeat of the header, or the `sep=` line above such a repeat."""
        if cells[0][:4].lower() == "sep=":
            return bool(SEPARATOR_LINE.fullmatch(self._separator.join([*cells, ""])))
        return self.header.is_repeated(line, cells)

    def _split(self, number: int, text: str, blocks: Blocks) -> Iterator[_RawRecord]:
        """Split a block into records. If a quoted cell continues into the next block, that is read too."""
        lines = split_lines(text)
        if '"' in text:
            return self._split_quoted(deque(enumerate(lines, number)), blocks)
        return zip(count(number), map(str.split, lines, repeat(self._separator)), repeat(""), repeat(False))

    def _split_quoted(self, pending: deque[tuple[int, str]], blocks: Blocks) -> Iterator[_RawRecord]:
        following, last = _following(pending, blocks), pending[-1][0]
        while pending:
            number, line = pending.popleft()
            if '"' not in line:
                yield number, line.split(self._separator), "", number > last
                continue
            cells, stray_quote, further_lines = split_quoted(number, line, self._separator, following)
            # Two stray quotes make a well-formed cell out of all the rows between them.
            if any(map(self.header.is_swallowed_row, further_lines)) and not self._is_exported(cells):
                raise unclosed_quote(number)
            yield number, cells, STRAY_QUOTE if stray_quote else "", True

    def _is_exported(self, cells: list[str]) -> bool:
        """Whether a multi-line value is an exported one, and not rows caught between stray quotes.

        An unedited row of a guarded file has the value twice, which stray quotes would not produce.
        """
        guard = self.header.guard
        return (
            guard is not None
            and guard < len(cells)
            and "\n" in cells[guard]
            and cells.count(cells[guard]) > 1
        )


def _following(pending: deque[tuple[int, str]], blocks: Blocks) -> Lines:
    while True:
        if not pending:
            pending.extend(lines_of(islice(blocks, 1)))
        if not pending:
            return
        yield pending.popleft()
