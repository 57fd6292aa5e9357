"""Decides which characteristics operators may change or add."""

from collections.abc import Iterable

from wholesale.files.spelling import folded
from wholesale.inventory.product import LINK


class Policy:
    """The stack's lists of addable, protected and editable characteristics, compared without letter case."""

    def __init__(
        self, addable: Iterable[str], protected: Iterable[str], editable: Iterable[str] = ()
    ) -> None:
        # Lookups by link follow the provider's writes alone, so linkId is protected whatever the list says.
        self._protected = {folded(name): name for name in (*protected, LINK)}
        self._editable = {folded(name): name for name in editable}
        self.addable = {folded(name): name for name in addable if self.lets_edit(name)}
        self.spellings = self._editable | self.addable | self._protected
        """The spelling of every name in these lists, by its case-folded form."""

    def protects(self, name: str) -> bool:
        return folded(name) in self._protected

    def lets_edit(self, name: str) -> bool:
        return not self.protects(name) and (not self._editable or folded(name) in self._editable)
