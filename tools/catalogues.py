"""Brings the portal's catalogues up to date with the code. `make messages` runs it.

pl.po has every text that is written in English. en.po has the English of the row faults, which are written in
Polish, and the portal's own wording of messages that speak of the API or the command.
"""

import ast
import io
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import IO, Any

from babel.messages import Catalog
from babel.messages.extract import extract_from_dir
from babel.messages.mofile import write_mo
from babel.messages.pofile import read_po, write_po

PACKAGE = Path(__file__).parents[1] / "layers/core/wholesale"
LOCALE = PACKAGE / "portal/locale"

Found = tuple[int, str, list[Any], list[str]]
Keywords = dict[str, tuple[int, ...]]
IN_ENGLISH: Keywords = {
    "message": (1,),
    "about_table": (1,),
    "plural_message": (2, 3),
    "_": (1,),
    "n_": (2, 3),
}
"""The functions that mark a text, and which of their arguments are its singular and its plural."""
IN_POLISH: Keywords = {"row_fault": (1,)}

_OPTIONS = {"**.html": {"silent": "false"}}  # Jinja would pass over a template that it cannot parse.


def _from_python(file: IO[bytes], keywords: Collection[str], *_: object, **__: object) -> Iterator[Found]:
    """Babel's own method takes `message["task"]` for a call, and misses calls deep inside another."""
    for call in ast.walk(ast.parse(file.read())):
        if isinstance(call, ast.Call) and (name := getattr(call.func, "id", "")) in keywords:
            texts = [argument.value if isinstance(argument, ast.Constant) else None for argument in call.args]
            if not all(isinstance(texts[position - 1], str) for position in (IN_ENGLISH | IN_POLISH)[name]):
                raise ValueError(f"{file.name}:{call.lineno}: give {name}() its template as a plain literal.")
            yield call.lineno, name, texts, []


def extracted(keywords: Keywords, folder: Path = PACKAGE) -> Catalog:
    found, methods = Catalog(), [("**.py", _from_python), ("**.html", "jinja2.ext:babel_extract")]
    for file, _line, text, _comments, _context in extract_from_dir(folder, methods, _OPTIONS, keywords):
        found.add(text, locations=[(file, None)])
    return found


def read(code: str) -> Catalog:
    with (LOCALE / f"{code}.po").open("rb") as file:
        return read_po(file, abort_invalid=True)


def compiled(catalogue: Catalog) -> bytes:
    write_mo(file := io.BytesIO(), catalogue)
    return file.getvalue()


def update(code: str, catalogue: Catalog, texts: Catalog) -> None:
    """A text that has left the code stays at the end, marked `#~`, so that its wording can be moved."""
    catalogue.update(texts, no_fuzzy_matching=True, update_creation_date=False)
    for entry in catalogue:
        entry.flags.discard("python-format")  # Babel takes any % for one.
    with (LOCALE / f"{code}.po").open("wb") as file:
        write_po(file, catalogue, width=110, sort_by_file=True, include_lineno=False)
    (LOCALE / f"{code}.mo").write_bytes(compiled(read(code)))


def main() -> None:
    english_texts = extracted(IN_ENGLISH)
    update("pl", read("pl"), english_texts)

    english, wanted = read("en"), extracted(IN_POLISH)
    for entry in english_texts:
        if entry.id and entry.id in english:
            wanted[entry.id] = entry
    update("en", english, wanted)


if __name__ == "__main__":
    main()
