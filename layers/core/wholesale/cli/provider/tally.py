"""The totals and the failed lines of a sync or an import, and how they are printed."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from wholesale.cli.console import Exit, counted, note

OUTCOMES = ("created", "updated", "unchanged", "failed")
FATES = ("overwritten", "kept")
_LINES_KEPT = 1000
_LINES_SHOWN = 20

Result = dict[str, Any]


@dataclass
class Tally:
    """The running totals and errors of a sync or an import."""

    noun: str
    counts: Counter[str] = field(default_factory=Counter)
    """How many lines had each outcome, and how many operators' values were kept or overwritten."""
    errors: list[Result] = field(default_factory=list)
    values: dict[str, list[Result]] = field(default_factory=lambda: {fate: [] for fate in FATES})

    @property
    def exit_code(self) -> Exit:
        return Exit.FAILED_ROWS if self.counts["failed"] else Exit.OK

    def add(self, number: int, result: Result) -> None:
        """Counts one line's result from `productImport`."""
        self.counts[result["status"]] += 1
        if "error" in result:
            self.add_error(number, result["error"]["message"])
        for fate in FATES:
            for name in result.get(fate, ()):
                self.counts[fate] += 1
                self.add_value(fate, number, result["id"], name)

    def add_error(self, number: int | None, text: str, product_id: str = "") -> None:
        note(f"{self.noun} {number}: {text}" if number else f"Product {product_id}: {text}")
        if len(self.errors) < _LINES_KEPT:
            self.errors.append({"line": number, "message": text})

    def add_value(self, fate: str, number: int | None, product_id: str, name: str) -> None:
        if len(self.values[fate]) < _LINES_KEPT:
            self.values[fate].append({"line": number, "id": product_id, "name": name})

    def as_json(self, with_values: bool) -> Result:
        summary = {outcome: self.counts[outcome] for outcome in OUTCOMES} | {"errors": self.errors}
        values = {fate: self.counts[fate] for fate in FATES} | {
            f"{fate}Values": kept for fate, kept in self.values.items()
        }
        return summary | values if with_values else summary

    def headline(self, dry_run: bool) -> str:
        counts = ", ".join(f"{self.counts[outcome]:,} {outcome}" for outcome in OUTCOMES)
        return f"Dry run, nothing has changed: {counts}." if dry_run else f"{counts}."

    def value_lines(self, dry_run: bool, fates: tuple[str, ...] = FATES) -> Iterator[str]:
        for fate in fates:
            if not (total := self.counts[fate]):
                continue
            verb = "would be" if dry_run else "was" if total == 1 else "were"
            yield f"{counted(total, 'value')} that operators had set {verb} {fate}:"
            for value in self.values[fate][:_LINES_SHOWN]:
                yield f"  {value['id']} {value['name']}{self.place(value['line'])}"
            if total > _LINES_SHOWN:
                yield f"  and {total - _LINES_SHOWN:,} more"

    def place(self, number: int | None) -> str:
        return f" ({self.noun.lower()} {number})" if number else ""
