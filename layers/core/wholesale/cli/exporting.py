"""`wholesale export` and `wholesale provider export`."""

import json
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO, Annotated, Any

import typer

from wholesale import clock, parallel
from wholesale.cli.client import PROVIDER, V2, Client, segment
from wholesale.cli.console import Exit, Failure, JsonFlag, bar, counted, note, say_json, say_json_list
from wholesale.cli.files import STANDARD, blocks_of, check_writable, format_of, save
from wholesale.cli.options import Bom, OfOperator, OnBehalf, Specification, Status
from wholesale.cli.products import filters
from wholesale.cli.transfers import download
from wholesale.files.spelling import folded
from wholesale.files.text.writer import csv_lines, read_named
from wholesale.files.xlsx.writer import write_workbook
from wholesale.sync.columns import as_columns

Target = Annotated[
    Path,
    typer.Argument(
        help="Where to save it; as a workbook if it ends in .xlsx. Standard output if left out.",
        show_default=False,
    ),
]


def export(
    file: Target = STANDARD,
    guarded: Annotated[
        bool,
        typer.Option(
            "--guarded", help="Sent back, only the cells that you edited apply. A workbook is always guarded."
        ),
    ] = False,
    specification: Specification = None,
    bom: Bom = False,
    priority_links: Annotated[
        bool, typer.Option("--priority-links", help="Export the priority links instead.")
    ] = False,
    operator: OnBehalf = None,
    as_json: JsonFlag = False,
) -> None:
    """Export your equipment as a file that you can edit and submit.

    Without --guarded, submitting a CSV export puts back every value that has changed since it was made.
    """
    if priority_links and (guarded or specification):
        raise Failure("--guarded and --specification are for equipment, not for --priority-links.")
    guarded = not priority_links and (guarded or format_of(file) == "xlsx")
    if specification and not guarded:
        raise Failure("Only a guarded export takes --specification; add --guarded.")
    if guarded and operator:
        raise Failure("Only the operator can make a guarded export; use `wholesale provider export`.")
    client = Client.operator(operator)
    check_writable(file, "give another name")
    with TemporaryFile() as table:
        if priority_links:
            links = ([link["linkId"]] for link in client.each(f"{V2}/priorityLink"))
            rows = _write(table, file, ["linkId"], links)
        elif guarded:
            rows = _fetch_guarded(client, table, {"format": format_of(file), "specification": specification})
        else:
            rows = _fetch_plain(client, table)
        _output(table, rows, file, bom, as_json)


def _fetch_plain(client: Client, table: IO[bytes]) -> int:
    with bar("Exporting", "bytes") as progress:
        for page in client.pages(f"{V2}/equipment"):
            table.write(page.data.partition(b"\n")[2] if table.tell() else page.data)
            progress.show(table.tell())
    return sum(1 for _ in read_named(table))


def _fetch_guarded(client: Client, table: IO[bytes], wanted: dict[str, Any]) -> int:
    path = f"{V2}/export/{segment(client.json('POST', f'{V2}/export', wanted)['id'])}"
    with bar("Exporting", "rows") as progress:
        for polls in count():
            made = client.json("GET", path)
            progress.show(made["rows"])
            if made["state"] == "rejected":
                raise Failure(made["description"], Exit.REJECTED)
            if made["state"] == "done":
                break
            clock.sleep(min(0.2 + polls / 10, 5))
    download(client, made["url"], table)
    return int(made["rows"])


def export_all(
    file: Target = STANDARD,
    operator: OfOperator = None,
    status: Status = None,
    specification: Specification = None,
    bom: Bom = False,
    as_json: JsonFlag = False,
) -> None:
    """Export the inventory as a table, a product a row, that `sync` reads back with no change."""
    client = Client.provider()
    check_writable(file, "give another name")
    found = client.each(f"{PROVIDER}/product", filters(operator, status, specification))
    with _tabulated(found) as (header, rows), TemporaryFile() as table:
        _output(table, _write(table, file, header, rows), file, bom, as_json)


@contextmanager
def _tabulated(products: Iterable[dict[str, Any]]) -> Iterator[tuple[list[str], Iterator[list[str]]]]:
    """Turns products into rows, which wait on disk until the header is known. Names ignore letter case."""
    spellings = {folded(name): name for name in as_columns({})}
    with TemporaryFile("w+", encoding="ascii") as spool:
        with bar("Exporting", "products") as progress:
            for number, columns in enumerate(map(as_columns, products), 1):
                for name in columns:
                    spellings.setdefault(folded(name), name)
                print(json.dumps({folded(name): cell for name, cell in columns.items()}), file=spool)
                progress.show(number)
        spool.seek(0)
        yield (
            [*spellings.values()],
            ([row.get(name, "") for name in spellings] for row in map(json.loads, spool)),
        )


def _write(table: IO[bytes], file: Path, header: Sequence[str], rows: Iterable[Sequence[str]]) -> int:
    """Writes the rows in the format that `file` is to have, and returns how many there are."""
    numbers = count()
    rows = (row for row, _ in zip(rows, numbers, strict=False))
    if format_of(file) == "xlsx":
        write_workbook(table, header, ((row, False) for row in rows))
    else:
        table.write(csv_lines([header]).encode())
        table.writelines(csv_lines(some).encode() for some in parallel.batched(rows, 1000))
    return next(numbers)


def _output(table: IO[bytes], rows: int, file: Path, bom: bool, as_json: bool) -> None:
    if as_json and file == STANDARD:
        say_json_list(read_named(table))
        return
    save(blocks_of(table), file, bom)
    if as_json:
        say_json({"file": str(file), "rows": rows})
    elif file != STANDARD and sys.stderr.isatty():
        note(f"Saved {counted(rows, 'row')} in {file}.")
