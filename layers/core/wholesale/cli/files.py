"""Reads and writes files on the user's computer."""

import codecs
import os
import shutil
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO

from wholesale.cli.console import Failure, harmless
from wholesale.tasks.names import Format

STANDARD = Path("-")
"""The path that stands for standard input or standard output."""


def format_of(path: Path | None) -> Format:
    return "xlsx" if path and path.suffix.lower() == ".xlsx" else "csv"


@contextmanager
def seekable(path: Path) -> Iterator[IO[bytes]]:
    with nullcontext(sys.stdin.buffer) if path == STANDARD else path.open("rb") as file:
        if file.seekable() and not file.tell():
            yield file
            return
        with TemporaryFile() as copy:  # A pipe cannot seek, so it is copied.
            shutil.copyfileobj(file, copy)
            copy.seek(0)
            yield copy


def read_bytes(path: Path) -> bytes:
    return sys.stdin.buffer.read() if path == STANDARD else path.read_bytes()


def read_text(path: Path) -> str:
    """Reads a file's text and trims it. It may be UTF-16, which PowerShell's `>` writes."""
    data = read_bytes(path)
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = data.decode("utf-16" if wide else "utf-8-sig").strip()
    except UnicodeError:
        raise Failure(f"{path} is not text; save it as UTF-8.") from None
    if not text:
        raise Failure(f"{'Standard input' if path == STANDARD else path} is empty.")
    return text


def blocks_of(file: IO[bytes]) -> Iterator[bytes]:
    file.seek(0)
    return iter(lambda: file.read(256 * 1024), b"")


def check_writable(path: Path, advice: str) -> None:
    """Fails if the path cannot be written. Call it before the work starts, while stopping loses nothing."""
    if path != STANDARD and (path.is_dir() or not os.access(path if path.exists() else path.parent, os.W_OK)):
        raise Failure(f"Cannot write to {path}; {advice}.")


def save(blocks: Iterable[bytes], path: Path, bom: bool = False) -> None:
    """Saves a table in the format that the path names. On a terminal, control characters are escaped."""
    with nullcontext(sys.stdout.buffer) if path == STANDARD else replacing(path) as target:
        target.write(codecs.BOM_UTF8 if bom and format_of(path) == "csv" else b"")
        if target.isatty():
            texts = codecs.iterdecode(blocks, "utf-8", "replace")
            blocks = ("\n".join(map(harmless, text.split("\n"))).encode() for text in texts)
        target.writelines(blocks)
        target.flush()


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
