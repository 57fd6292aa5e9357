"""The user's own files."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO, Annotated

import typer

Bom = Annotated[bool, typer.Option("--bom", help="Start the saved file with the mark that Excel needs.")]


@contextmanager
def seekable(path: Path) -> Iterator[IO[bytes]]:
    with path.open("rb") as file:
        if file.seekable():
            yield file
            return
        with TemporaryFile() as copy:  # A pipe.
            shutil.copyfileobj(file, copy)
            copy.seek(0)
            yield copy


@contextmanager
def replacing(path: Path, mode: int = 0o666) -> Iterator[IO[bytes]]:
    """The file is replaced whole or not at all."""
    if path.is_relative_to("/dev") or (path.exists() and not path.is_file()):
        with path.open("ab") as device:  # /dev/stdout may lead to a file that the shell appends to.
            yield device
        return
    path = path.resolve()
    partial = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        descriptor = os.open(partial, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode & _mode(path))
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    try:
        with open(descriptor, "wb") as file:
            yield file
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def _mode(path: Path) -> int:
    return path.stat().st_mode if path.exists() else 0o777
