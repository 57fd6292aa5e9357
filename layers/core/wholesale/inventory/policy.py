"""Which characteristics operators may change or add."""

from collections.abc import Iterable

from wholesale.inventory.product import LINK


class Policy:
    def __init__(self, addable: Iterable[str], protected: Iterable[str]) -> None:
        # Lookups by link follow the provider's writes alone, so linkId is protected whatever the list says.
        self._protected = {name.casefold() for name in (*protected, LINK)}
        self.addable = {name.casefold(): name for name in addable if not self.protects(name)}

    def protects(self, name: str) -> bool:
        return name.casefold() in self._protected
