"""What a workbook holds besides cells: its sheets, its number formats and its calendar."""

import posixpath
from collections.abc import Sized
from dataclasses import dataclass, field
from typing import NamedTuple

from wholesale.files.formats import WORD_OR_POWERPOINT, wrong_format
from wholesale.files.unpacking import unreadable
from wholesale.files.xlsx.archive import MAX_UNPACKED, Archive, Attributes, Ends, Starts, too_large
from wholesale.messages import message

MAX_SHEETS = 1000
MAX_SETTINGS = 32 * 1024 * 1024
"""Unpacked bytes of any one part that is neither a sheet nor the shared strings."""

_MAX_ENTRIES = 100_000
_TRUE = ("1", "true")


class Sheet(NamedTuple):
    name: str
    part: str
    visible: bool


class _Relationship(NamedTuple):
    """A relationship from one part of the archive to another."""

    kind: str
    part: str


@dataclass
class Contents:
    """The workbook's list of sheets, and the settings that are needed to read their cells."""

    sheets: list[Sheet] = field(default_factory=list)
    strings_part: str | None = None
    formats: list[str | int | None] = field(default_factory=list)
    """For each cell style, its format's code, a built-in format's number, or None if it is unreadable."""
    from_1904: bool = False
    uncalculated: bool = False
    """Whether the program that wrote it left the formulas for Excel to work out."""


def read_contents(archive: Archive) -> Contents:
    main = _main_part(archive)
    links = _relationships(archive, main)
    found = _elements(archive, main, "sheet", "workbookPr", "calcPr")
    if len(found["sheet"]) > MAX_SHEETS:
        raise too_large(message("over {most:,} sheets", most=MAX_SHEETS))
    parts = {link.kind: link.part for link in links.values() if link.part in archive}
    sheets = [sheet for entry in found["sheet"] if (sheet := _sheet(entry, links))]
    # Several sheets may name one part, which is then read once for each.
    if sum(archive.size(sheet.part) for sheet in sheets if sheet.visible) > MAX_UNPACKED:
        raise too_large(message("over 1 GiB unpacked"))
    return Contents(
        sheets=sheets,
        strings_part=parts.get("sharedStrings"),
        formats=_formats(archive, parts["styles"]) if "styles" in parts else [],
        from_1904=any(entry.get("date1904") in _TRUE for entry in found["workbookPr"]),
        uncalculated=any(entry.get("fullCalcOnLoad") in _TRUE for entry in found["calcPr"]),
    )


def _main_part(archive: Archive) -> str:
    if "mimetype" in archive and "content.xml" in archive:
        raise wrong_format(message("an OpenDocument spreadsheet (.ods)"))
    if "Index/Document.iwa" in archive:
        raise wrong_format(message("an Apple Numbers spreadsheet"))
    if "_rels/.rels" not in archive:
        raise unreadable(
            message("The file is a ZIP archive (.zip); send it unpacked, or packed with gzip alone.")
        )
    main = next(
        (link.part for link in _relationships(archive, "").values() if link.kind == "officeDocument"), ""
    )
    if main.endswith(".bin"):
        raise wrong_format(message("a binary Excel workbook (.xlsb)"))
    if main.startswith(("word/", "ppt/")):
        raise unreadable(WORD_OR_POWERPOINT)
    return main


def _sheet(entry: Attributes, links: dict[str, _Relationship]) -> Sheet | None:
    """Return the worksheet that an entry names, or None for another kind of sheet, such as a chart."""
    link = links.get(next((value for name, value in entry.items() if name.endswith(":id")), ""))
    if not link or link.kind != "worksheet":
        return None
    return Sheet(entry.get("name", ""), link.part, entry.get("state", "visible") == "visible")


def _relationships(archive: Archive, part: str) -> dict[str, _Relationship]:
    folder, name = posixpath.split(part)
    entries = _elements(archive, posixpath.join(folder, "_rels", f"{name}.rels"), "Relationship")
    return {
        entry.get("Id", ""): _Relationship(
            posixpath.basename(entry.get("Type", "")),
            posixpath.normpath(posixpath.join(folder, entry.get("Target", ""))).lstrip("/"),
        )
        for entry in entries["Relationship"]
    }


def _elements(archive: Archive, part: str, *names: str) -> dict[str, list[Attributes]]:
    found: dict[str, list[Attributes]] = {name: [] for name in names}
    _read(archive, part, {name: entries.append for name, entries in found.items()}, {}, *found.values())
    return found


def _formats(archive: Archive, part: str) -> list[str | int | None]:
    codes: dict[int, str | None] = {}
    styles: list[int | None] = []
    inside: set[str] = set()

    def code(entry: Attributes) -> None:
        # Conditional formats have codes too, and may reuse the numbers.
        if (
            "numFmts" in inside
            and entry.get("numFmtId")
            and (number := index_of(entry["numFmtId"])) is not None
        ):
            codes[number] = entry.get("formatCode")

    def style(entry: Attributes) -> None:
        if "cellXfs" in inside:
            styles.append(index_of(entry.get("numFmtId", "")))

    lists = {"numFmts": lambda _: inside.add("numFmts"), "cellXfs": lambda _: inside.add("cellXfs")}
    ends = dict.fromkeys(lists, lambda _: inside.clear())
    _read(archive, part, {"numFmt": code, "xf": style, **lists}, ends, codes, styles)
    return [None if number is None else codes.get(number, number) for number in styles]


def index_of(attribute: str) -> int | None:
    """Parse an index, or return None if it is not a number. An empty attribute means 0."""
    try:
        return int(attribute.strip() or 0)
    except ValueError:
        return None


def _read(archive: Archive, part: str, starts: Starts, ends: Ends, *growing: Sized) -> None:
    if archive.size(part) > MAX_SETTINGS:
        raise too_large(message("over {most} MiB of styles or settings", most=MAX_SETTINGS >> 20))
    for _ in archive.parse(part, starts, ends):
        if sum(map(len, growing)) > _MAX_ENTRIES:
            raise too_large(message("over {most:,} styles or settings", most=_MAX_ENTRIES))
