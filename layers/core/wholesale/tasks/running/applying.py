"""Applies a chunk's rows to the inventory or, after a stop, finds out which of them were applied."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from wholesale import clock, parallel
from wholesale.aws.clients import Busy
from wholesale.aws.table import ConditionFailed
from wholesale.inventory import equipment
from wholesale.inventory.equipment import Decision, RowRequest, TaskContext
from wholesale.inventory.policy import Policy
from wholesale.inventory.record import ProductRecord
from wholesale.inventory.storable import Unstorable
from wholesale.inventory.store import ProductStore
from wholesale.messages import row_fault
from wholesale.spool import from_blocks
from wholesale.tasks.reports.outcome import PlacedOutcome, outcome_of
from wholesale.tasks.store import TaskStore
from wholesale.tasks.task import Task
from wholesale.telemetry import logger

PRODUCTS_AT_ONCE = 400
MOST_NAMES = 5000
"""A file may give one product this many names.

That is more than a product can hold, and it bounds a worker's memory.
"""
TOO_MANY_NAMES = row_fault("plik podaje zbyt wiele różnych charakterystyk tego produktu")

Blocks = Callable[[], Iterable[bytes]]
RowsByProduct = dict[str, dict[str, list[RowRequest]]]
Decisions = dict[str, dict[str, Decision]]


@dataclass(frozen=True)
class DecidedChunk:
    """A chunk's rows, with the decision for each product and name, from which each row's outcome follows."""

    blocks: Blocks
    decisions: Decisions
    is_undo: bool
    cut_off: dict[str, int]
    """For a product with too many guarded rows, this is the place of the first one that was left out."""

    @property
    def changed_products(self) -> int:
        return sum(any(decision.changes for decision in named.values()) for named in self.decisions.values())

    def each_row(self) -> Iterator[PlacedOutcome]:
        unlisted = Decision(TOO_MANY_NAMES)
        for place, product, name, *asked in from_blocks(self.blocks()):
            row, decision = RowRequest(place, *asked), self.decisions[product].get(name, unlisted)
            if row.exported is not None and place >= self.cut_off.get(product, place + 1):
                decision = unlisted
            yield place, outcome_of(row, decision, self.is_undo)


@dataclass(frozen=True)
class Applier:
    tasks: TaskStore
    products: ProductStore
    policy: Policy

    def apply(self, task: Task, blocks: Blocks, deadline: int) -> DecidedChunk | None:
        """Applies the rows and returns their decisions, or None if the task was stopped meanwhile."""
        (wanted, cut_off), context = _by_product(blocks), self._context(task)
        decisions: Decisions = {}

        def one(read: tuple[str, ProductRecord | None]) -> dict[str, Decision]:
            product, record = read
            for _ in clock.attempts(10):
                try:
                    return self._write(record, wanted[product], context, task.dry_run)
                except ConditionFailed:
                    record = self.products.find(product)
            raise Busy("a product keeps changing")

        for products in parallel.batched(wanted, PRODUCTS_AT_ONCE):
            if decisions and self.tasks.fresh(task).stop:
                return None
            if clock.now() > deadline - clock.MINUTE:
                raise Busy("out of time; the next invocation goes on from here")
            items = self.products.items(products)
            records = [
                (id_, ProductRecord.from_item(items[id_]) if id_ in items else None) for id_ in products
            ]
            decisions.update(zip(products, parallel.each(one, records), strict=True))
        return DecidedChunk(blocks, decisions, bool(task.undoes), cut_off)

    def settle(self, task: Task, blocks: Blocks, reason: str, touched: bool) -> DecidedChunk:
        """Finds out which rows of a stopped chunk were applied, and fails the others with `reason`.

        The products are read only if the chunk was `touched`, which means that an invocation may have written
        them.
        """
        (wanted, cut_off), context, stopped = _by_product(blocks), self._context(task), Decision(reason)
        decisions = {product: dict.fromkeys(names, stopped) for product, names in wanted.items()}
        for products in parallel.batched(wanted if touched else (), PRODUCTS_AT_ONCE):
            for product, item in self.products.items(products).items():
                try:
                    record = ProductRecord.from_item(item)
                    plan = equipment.plan(record, wanted[product], context)
                # A product that cannot be planned now was not written earlier either. It is probably the one
                # that made the chunk fail.
                except Exception:
                    logger.exception("A product cannot be read", product_id=product)
                    continue
                for name, decision in plan.decisions.items():
                    if not decision.fault and equipment.was_applied(record, decision, context):
                        decisions[product][name] = decision
        return DecidedChunk(blocks, decisions, bool(task.undoes), cut_off)

    def _write(
        self,
        record: ProductRecord | None,
        wanted: dict[str, list[RowRequest]],
        context: TaskContext,
        dry_run: bool,
    ) -> dict[str, Decision]:
        decisions, write = equipment.plan(record, wanted, context)
        if record and write:
            try:
                self.products.save(record, write, dry_run)
            except Unstorable:
                decisions, write = equipment.storable_part(record, decisions, context)
                if write:
                    self.products.save(record, write, dry_run)
        return decisions

    def _context(self, task: Task) -> TaskContext:
        """Call this before reading any product, so that the reads include every task found finished."""
        line = self.tasks.unfinished_in_order(task.operator)
        horizon = min([task.id, *(marker.task_id for marker in line)])
        is_first = not any(marker.holds_up(task) for marker in line)
        return TaskContext(task.operator, task.id, horizon, is_first, self.policy, task.undoes, task.key_id)


def _by_product(blocks: Blocks) -> tuple[RowsByProduct, dict[str, int]]:
    """Groups the rows that may decide a value by product and name, and also returns `DecidedChunk.cut_off`.

    Of the plain rows for one name, only the last can decide. Guarded rows are all kept, because which of them
    decides depends on the product's value.
    """
    wanted: RowsByProduct = {}
    guarded: Counter[str] = Counter()
    cut_off: dict[str, int] = {}
    for place, product, name, *asked in from_blocks(blocks()):
        names, row = wanted.setdefault(product, {}), RowRequest(place, *asked)
        if len(names) >= MOST_NAMES and name not in names:
            continue
        rows = names.setdefault(name, [])
        if row.is_idle:
            continue
        if row.exported is None:
            rows[:] = [row]
        elif guarded[product] < MOST_NAMES:
            guarded[product] += 1
            rows.append(row)
        else:
            cut_off.setdefault(product, place)
    return wanted, cut_off
