"""Stores rows in S3 as a CSV file or a workbook."""

import codecs
from collections.abc import Iterable, Sequence
from tempfile import TemporaryFile

from wholesale import parallel
from wholesale.aws.bucket import Bucket
from wholesale.files.text.writer import csv_lines
from wholesale.files.xlsx.writer import write_workbook
from wholesale.tasks.names import Format, download_headers

MarkedRow = tuple[Sequence[str], bool]
"""A row's cells, and whether it failed."""


def store_file(
    files: Bucket,
    key: str,
    name: str,
    file_format: Format,
    header: Sequence[str],
    rows: Iterable[MarkedRow],
    bom: bool = False,
) -> None:
    with TemporaryFile() as file:
        if file_format == "xlsx":
            write_workbook(file, header, rows)
        else:
            file.write((codecs.BOM_UTF8 if bom else b"") + csv_lines([header]).encode())
            for some in parallel.batched(rows, 1000):
                file.write(csv_lines([cells for cells, _ in some]).encode())
        files.put(key, file, **download_headers(name, file_format))
