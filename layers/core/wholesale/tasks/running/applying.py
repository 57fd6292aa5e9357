"""A chunk's rows against the inventory: applying them, or finding out which were applied."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from wholesale import clock, parallel
from wholesale.aws.clients import Busy
from wholesale.aws.table import ConditionFailed
from wholesale.inventory import equipment
from wholesale.inventory.equipment import Turn, Verdict, Wish
from wholesale.inventory.policy import Policy
from wholesale.inventory.record import Record
from wholesale.inventory.storable import Unstorable
from wholesale.inventory.store import Products
from wholesale.spool import from_blocks
from wholesale.tasks.reports.outcome import Note, outcome_of
from wholesale.tasks.store import Tasks
from wholesale.tasks.task import Task
from wholesale.telemetry import logger

PRODUCTS_AT_ONCE = 400
MOST_NAMES = 5000
"""Of one product in one file. More than a product can hold, and it bounds a worker's memory."""
TOO_MANY_NAMES = "plik podaje zbyt wiele różnych charakterystyk tego produktu"

Blocks = Callable[[], Iterable[bytes]]
Wanted = dict[str, dict[str, list[Wish]]]
Verdicts = dict[str, dict[str, Verdict]]


@dataclass(frozen=True)
class Judged:
    blocks: Blocks
    verdicts: Verdicts
    is_undo: bool
    cut_off: dict[str, int]
    """For a product with too many rows to weigh, the place of the first one left out."""

    @property
    def changed_products(self) -> int:
        return sum(any(verdict.changes for verdict in named.values()) for named in self.verdicts.values())

    def each_row(self) -> Iterator[Note]:
        unlisted = Verdict(TOO_MANY_NAMES)
        for place, product, name, *asked in from_blocks(self.blocks()):
            wish, verdict = Wish(place, *asked), self.verdicts[product].get(name, unlisted)
            if wish.exported is not None and place >= self.cut_off.get(product, place + 1):
                verdict = unlisted
            yield place, outcome_of(wish, verdict, self.is_undo)


@dataclass(frozen=True)
class Applier:
    tasks: Tasks
    products: Products
    policy: Policy

    def apply(self, task: Task, blocks: Blocks, deadline: int) -> Judged | None:
        """None if the task was stopped on the way."""
        (wanted, cut_off), turn = _wanted(blocks), self._turn(task)
        verdicts: Verdicts = {}

        def one(read: tuple[str, Record | None]) -> dict[str, Verdict]:
            product, record = read
            for _ in clock.attempts(10):
                try:
                    return self._write(record, wanted[product], turn, task.dry_run)
                except ConditionFailed:
                    record = self.products.find(product)
            raise Busy("a product keeps changing")

        for products in parallel.batched(wanted, PRODUCTS_AT_ONCE):
            if verdicts and self.tasks.fresh(task).stop:
                return None
            if clock.now() > deadline - clock.MINUTE:
                raise Busy("out of time; the next run goes on from here")
            items = self.products.items(products)
            records = [(id_, Record.from_item(items[id_]) if id_ in items else None) for id_ in products]
            verdicts.update(zip(products, parallel.each(one, records), strict=True))
        return Judged(blocks, verdicts, bool(task.undoes), cut_off)

    def settle(self, task: Task, blocks: Blocks, reason: str, touched: bool) -> Judged:
        """The truth about a stopped chunk, read from the products if any run may have written there."""
        (wanted, cut_off), turn, stopped = _wanted(blocks), self._turn(task), Verdict(reason)
        verdicts = {product: dict.fromkeys(names, stopped) for product, names in wanted.items()}
        for products in parallel.batched(wanted if touched else (), PRODUCTS_AT_ONCE):
            for product, item in self.products.items(products).items():
                try:
                    record = Record.from_item(item)
                    plan = equipment.plan(record, wanted[product], turn)
                except Exception:  # What cannot be planned now was not written then; this is the poison.
                    logger.exception("A product cannot be read", product_id=product)
                    continue
                for name, verdict in plan.verdicts.items():
                    if not verdict.fault and equipment.was_applied(record, verdict, turn):
                        verdicts[product][name] = verdict
        return Judged(blocks, verdicts, bool(task.undoes), cut_off)

    def _write(
        self, record: Record | None, wanted: dict[str, list[Wish]], turn: Turn, dry_run: bool
    ) -> dict[str, Verdict]:
        verdicts, write = equipment.plan(record, wanted, turn)
        if record and write:
            try:
                self.products.save(record, write, dry_run)
            except Unstorable:
                verdicts, write = equipment.storable_part(record, verdicts, turn)
                if write:
                    self.products.save(record, write, dry_run)
        return verdicts

    def _turn(self, task: Task) -> Turn:
        """Call it before reading any product: what had finished by then is in what is read."""
        line = self.tasks.line(task.operator)
        horizon = min([task.id, *(marker.task_id for marker in line)])
        is_first = not any(marker.holds_up(task) for marker in line)
        return Turn(task.operator, task.id, horizon, is_first, self.policy, task.undoes, task.key_id)


def _wanted(blocks: Blocks) -> tuple[Wanted, dict[str, int]]:
    """Of plain rows only the last can decide. Which guarded row does depends on the product."""
    wanted: Wanted = {}
    guarded: Counter[str] = Counter()
    cut_off: dict[str, int] = {}
    for place, product, name, *asked in from_blocks(blocks()):
        names, wish = wanted.setdefault(product, {}), Wish(place, *asked)
        if len(names) >= MOST_NAMES and name not in names:
            continue
        wishes = names.setdefault(name, [])
        if wish.is_idle:
            continue
        if wish.exported is None:
            wishes[:] = [wish]
        elif guarded[product] < MOST_NAMES:
            guarded[product] += 1
            wishes.append(wish)
        else:
            cut_off.setdefault(product, place)
    return wanted, cut_off
