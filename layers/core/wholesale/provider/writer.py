"""Replaces, merges into or terminates one product for the provider."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from typing import Literal, NamedTuple

from wholesale import clock
from wholesale.aws.clients import Busy
from wholesale.aws.table import ConditionFailed
from wholesale.errors import Problem, Refusal, shown
from wholesale.inventory import merging, provider_writes, views
from wholesale.inventory.policy import Policy
from wholesale.inventory.product import ProviderProduct
from wholesale.inventory.provider_writes import GivenProduct
from wholesale.inventory.record import Author, Body, ProductRecord
from wholesale.inventory.storable import BODY, TooLarge, Unstorable, checked_item
from wholesale.inventory.store import ProductStore, no_product
from wholesale.inventory.timeline import provider_stamp
from wholesale.messages import message
from wholesale.operators.store import OperatorStore
from wholesale.tasks.store import TaskStore

WriteOutcome = Literal["created", "updated", "unchanged"]


class Precondition(NamedTuple):
    """The tags of If-Match and If-None-Match."""

    match: tuple[str, ...] | None = None
    none_match: tuple[str, ...] = ()

    def check(self, record: ProductRecord | None) -> None:
        current = {"*", views.etag(record)} if record and any(self) else set()
        if self.match is not None and current.isdisjoint(self.match):
            raise Refusal(
                Problem.PRECONDITION,
                message("If-Match failed: the product has changed since you read it; GET it again.")
                if record
                else message("If-Match failed: the product does not exist."),
            )
        if current.intersection(self.none_match):
            raise Refusal(Problem.PRECONDITION, message("If-None-Match failed: the product exists already."))


class ProductRead(NamedTuple):
    """A product as it was read, or None if there is none, and the stamp that a write to it will have."""

    record: ProductRecord | None
    stamp: float


class WriteResult(NamedTuple):
    record: ProductRecord
    """The product as it is afterwards."""
    stamp: float
    outcome: WriteOutcome
    overwritten: list[str]
    """The characteristics whose value was the operator's, and which the write replaced."""
    kept: list[str]
    """The characteristics that keep the operator's value although the write gave another."""


ALWAYS = Precondition()
Change = Callable[[ProductRecord | None], GivenProduct | None]
"""Takes the stored product and returns what to write, or None to terminate the product."""


class ProductWriter:
    """Writes products for the provider. An instance lives for one request, or for one chunk of a run."""

    def __init__(
        self,
        products: ProductStore,
        tasks: TaskStore,
        operators: OperatorStore,
        policy: Policy,
        key_id: str,
        notify: bool = True,
        dry_run: bool = False,
        run_id: int | None = None,
    ) -> None:
        self.products, self._tasks, self.policy = products, tasks, policy
        self._author = Author(None, key_id, run_id)
        self._quiet, self._dry_run, self._operator = not notify, dry_run, cache(operators.find)
        # The horizons are read before any product, so that what is read includes every task that had finished
        # by then. An old horizon is lower than it could be, which only keeps more of a timeline.
        self.horizon = tasks.horizons()

    def read(self, ids: Iterable[str]) -> dict[str, ProductRead]:
        records = self.products.find_many(ids := list(ids))
        # The stamp is read after the products, so that it is above every task that has written to them.
        stamp = provider_stamp(self._tasks.last_id())
        return {product_id: ProductRead(records.get(product_id), stamp) for product_id in ids}

    def put(
        self,
        product_id: str,
        product: ProviderProduct,
        only_if: Precondition = ALWAYS,
        read: ProductRead | None = None,
    ) -> WriteResult:
        _check_id(product.id, product_id)
        sent = GivenProduct(product.owner, merging.stored_form(product))

        def change(old: ProductRecord | None) -> GivenProduct:
            only_if.check(old)
            whole = merging.respelt(sent, old)
            if not old or not only_if.match or "*" in only_if.match:
                return whole
            # The tag cannot show a task that is accepted and not yet applied. Its values are safe all the
            # same, as this write names only the characteristics that it changes.
            given = replace(old, body=whole.body).values
            return whole._replace(names=[n for n in old.values | given if old.values.get(n) != given.get(n)])

        return self.write(product_id, change, read)

    def patch(self, product_id: str, patch: Body, only_if: Precondition = ALWAYS) -> WriteResult:
        _check_id(patch.get("id"), product_id)
        return self.write(
            product_id, lambda old: merging.merged(_existing(product_id, old, only_if), patch, self.policy)
        )

    def terminate(self, product_id: str, only_if: Precondition = ALWAYS) -> None:
        def change(old: ProductRecord | None) -> None:
            _existing(product_id, old, only_if)

        self.write(product_id, change)

    def name_of(self, owner: str) -> str:
        if operator := self._operator(owner):
            return operator.name
        raise Refusal(
            Problem.BAD_VALUE,
            message("The owner {owner} is no operator; create it first.", owner=shown(owner)),
        )

    def write(self, product_id: str, change: Change, read: ProductRead | None = None) -> WriteResult:
        """If the product changes between the read and the write, it is read again and `change` is redone."""
        for _ in clock.attempts(12):
            old, stamp = read or self.read([product_id])[product_id]
            given = change(old)
            new = self.after_write(product_id, old, given, stamp)
            try:
                if new != old:
                    new = self.save(old, replace(new, provider_wrote_at=clock.milliseconds()))
            except ConditionFailed:
                read = None
                continue
            if old is None:
                return WriteResult(new, stamp, "created", [], [])
            outcome: WriteOutcome = "unchanged" if new.body == old.body else "updated"
            kept = provider_writes.kept(old, new, given) if given else []
            return WriteResult(new, stamp, outcome, provider_writes.overwritten(old, new), kept)
        raise Busy("the product keeps changing")

    def save(self, old: ProductRecord | None, new: ProductRecord) -> ProductRecord:
        """Raises `ConditionFailed` if the stored product is no longer `old`."""
        with _refusing_unstorable():
            return self.products.save(
                old, replace(new, quiet=self._quiet, author=self._author), self._dry_run
            )

    def check(self, old: ProductRecord | None, new: ProductRecord) -> None:
        """Refuses what `save` would refuse, so that a plan can say so."""
        if new != old:
            with _refusing_unstorable():
                checked_item(old, new)

    def after_write(
        self, product_id: str, old: ProductRecord | None, given: GivenProduct | None, stamp: float
    ) -> ProductRecord:
        """Returns the product as the write would leave it, and stores nothing."""
        if given is None:
            record = _existing(product_id, old)
            return provider_writes.terminated(record, stamp) if record.active else record
        self.name_of(given.owner)
        return provider_writes.after_write(
            product_id, old, given, stamp, self.horizon(given.owner), self.policy
        )


@contextmanager
def _refusing_unstorable() -> Iterator[None]:
    try:
        yield
    except Unstorable as fault:
        raise _refusal_of(fault) from None


def _refusal_of(fault: Unstorable) -> Refusal:
    if not isinstance(fault, TooLarge):
        return Refusal(
            Problem.BAD_VALUE, message("The product would not be valid; replace it whole with a PUT.")
        )
    size = fault.limit.most_bytes // 1024
    if fault.limit is BODY:
        return Refusal(
            Problem.BAD_VALUE, message("The product would be over {size} KiB; shorten it.", size=size)
        )
    return Refusal(
        Problem.BAD_VALUE,
        message(
            "With the earlier values that it keeps, the product would be over {size} KiB; shorten it.",
            size=size,
        ),
    )


def _existing(product_id: str, record: ProductRecord | None, only_if: Precondition = ALWAYS) -> ProductRecord:
    if record is None:
        raise no_product(product_id)
    only_if.check(record)
    return record


def _check_id(given: object, product_id: str) -> None:
    if given not in (None, product_id):
        raise Refusal(
            Problem.BAD_VALUE, message("The id in the body is not the one in the path; make them equal.")
        )
