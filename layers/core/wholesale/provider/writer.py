"""The provider's writes to one product: replacing it, merging into it, terminating it."""

from collections.abc import Callable, Iterable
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
from wholesale.inventory.storable import BODY, TooLarge, Unstorable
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
    record: ProductRecord | None
    stamp: float


class WriteResult(NamedTuple):
    record: ProductRecord
    """The product as it is afterwards."""
    stamp: float
    outcome: WriteOutcome
    overwritten: list[str]
    kept: list[str]


ALWAYS = Precondition()
Change = Callable[[ProductRecord | None], GivenProduct | None]
"""None terminates the product."""


class ProductWriter:
    """Lives for one request."""

    def __init__(
        self,
        products: ProductStore,
        tasks: TaskStore,
        operators: OperatorStore,
        policy: Policy,
        key_id: str,
        notify: bool = True,
        dry_run: bool = False,
    ) -> None:
        self.products, self._tasks, self.policy = products, tasks, policy
        self._author = Author(None, key_id)
        self._quiet, self._dry_run, self._operator = not notify, dry_run, cache(operators.find)
        # Read before any product, so that what had finished by then is in what is read. As it ages it is
        # lower than it could be, which only keeps more history.
        self._horizon = tasks.horizons()

    def read(self, ids: Iterable[str]) -> dict[str, ProductRead]:
        records = self.products.find_many(ids := list(ids))
        # Read after the products, so that it outranks every task that has written there.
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
            # same, as this write speaks only of those that it changes.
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
            new = self._changed(product_id, old, given, stamp)
            try:
                if new != old:
                    new = self.products.save(
                        old, replace(new, quiet=self._quiet, author=self._author), self._dry_run
                    )
            except Unstorable as fault:
                raise _refusal_of(fault) from None
            except ConditionFailed:
                read = None
                continue
            if old is None:
                return WriteResult(new, stamp, "created", [], [])
            outcome: WriteOutcome = "unchanged" if new.body == old.body else "updated"
            kept = provider_writes.kept(old, new, given) if given else []
            return WriteResult(new, stamp, outcome, provider_writes.overwritten(old, new), kept)
        raise Busy("the product keeps changing")

    def _changed(
        self, product_id: str, old: ProductRecord | None, given: GivenProduct | None, stamp: float
    ) -> ProductRecord:
        if given is None:
            record = _existing(product_id, old)
            return provider_writes.terminated(record, stamp) if record.active else record
        self.name_of(given.owner)
        return provider_writes.after_write(
            product_id, old, given, stamp, self._horizon(given.owner), self.policy
        )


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
