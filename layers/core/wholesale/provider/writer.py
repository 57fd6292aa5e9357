"""The provider's writes to one product: replacing it, merging into it, terminating it."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cache
from typing import Literal, NamedTuple

from wholesale import clock
from wholesale.aws.clients import Busy
from wholesale.aws.table import ConditionFailed
from wholesale.errors import Problem, Refusal, shown
from wholesale.inventory import merging, restating, views
from wholesale.inventory.policy import Policy
from wholesale.inventory.product import ProviderProduct
from wholesale.inventory.record import Body, Hand, Record
from wholesale.inventory.restating import Claim
from wholesale.inventory.storable import BODY, TooLarge, Unstorable
from wholesale.inventory.store import Products, no_product
from wholesale.inventory.timeline import provider_stamp
from wholesale.operators.store import Operators
from wholesale.tasks.store import Tasks

Outcome = Literal["created", "updated", "unchanged"]


class Precondition(NamedTuple):
    """The tags of If-Match and If-None-Match."""

    match: tuple[str, ...] | None = None
    none_match: tuple[str, ...] = ()

    def check(self, record: Record | None) -> None:
        current = {"*", views.etag(record)} if record and any(self) else set()
        if self.match is not None and current.isdisjoint(self.match):
            why = "has changed since you read it; GET it again" if record else "does not exist"
            raise Refusal(Problem.PRECONDITION, f"If-Match failed: the product {why}.")
        if current.intersection(self.none_match):
            raise Refusal(Problem.PRECONDITION, "If-None-Match failed: the product exists already.")


class Read(NamedTuple):
    record: Record | None
    stamp: float


class Written(NamedTuple):
    record: Record
    """The product as it is afterwards."""
    stamp: float
    outcome: Outcome
    overwritten: list[str]
    kept: list[str]


ALWAYS = Precondition()
Change = Callable[[Record | None], Claim | None]
"""None terminates the product."""


class Writer:
    """Lives for one request."""

    def __init__(
        self,
        products: Products,
        tasks: Tasks,
        operators: Operators,
        policy: Policy,
        key_id: str,
        notify: bool = True,
        dry_run: bool = False,
    ) -> None:
        self.products, self._tasks, self.policy = products, tasks, policy
        self._by = Hand(None, key_id)
        self._quiet, self._dry_run, self._operator = not notify, dry_run, cache(operators.find)
        # Read before any product, so that what had finished by then is in what is read. As it ages it is
        # lower than it could be, which only keeps more history.
        self._horizon = tasks.horizons()

    def read(self, ids: Iterable[str]) -> dict[str, Read]:
        records = self.products.find_many(ids := list(ids))
        # Read after the products, so that it outranks every task that has written there.
        stamp = provider_stamp(self._tasks.last_id())
        return {product_id: Read(records.get(product_id), stamp) for product_id in ids}

    def put(
        self,
        product_id: str,
        product: ProviderProduct,
        only_if: Precondition = ALWAYS,
        read: Read | None = None,
    ) -> Written:
        _check_id(product.id, product_id)
        sent = Claim(product.owner, merging.stored_form(product))

        def change(old: Record | None) -> Claim:
            only_if.check(old)
            whole = merging.respelt(sent, old)
            if not old or not only_if.match or "*" in only_if.match:
                return whole
            # The tag cannot show a task that is accepted and not yet applied. Its values are safe all the
            # same, as this write speaks only of those that it changes.
            given = replace(old, body=whole.body).values
            return whole._replace(names=[n for n in old.values | given if old.values.get(n) != given.get(n)])

        return self.write(product_id, change, read)

    def patch(self, product_id: str, patch: Body, only_if: Precondition = ALWAYS) -> Written:
        _check_id(patch.get("id"), product_id)
        return self.write(
            product_id, lambda old: merging.merged(_existing(product_id, old, only_if), patch, self.policy)
        )

    def terminate(self, product_id: str, only_if: Precondition = ALWAYS) -> None:
        def change(old: Record | None) -> None:
            _existing(product_id, old, only_if)

        self.write(product_id, change)

    def name_of(self, owner: str) -> str:
        if operator := self._operator(owner):
            return operator.name
        raise Refusal(Problem.BAD_VALUE, f"The owner {shown(owner)} is no operator; create it first.")

    def write(self, product_id: str, change: Change, read: Read | None = None) -> Written:
        """If the product changes between the read and the write, it is read again and `change` is redone."""
        for _ in clock.attempts(12):
            old, stamp = read or self.read([product_id])[product_id]
            claim = change(old)
            new = self._changed(product_id, old, claim, stamp)
            try:
                if new != old:
                    new = self.products.save(old, replace(new, quiet=self._quiet, by=self._by), self._dry_run)
            except Unstorable as fault:
                raise _refusal_of(fault) from None
            except ConditionFailed:
                read = None
                continue
            if old is None:
                return Written(new, stamp, "created", [], [])
            outcome: Outcome = "unchanged" if new.body == old.body else "updated"
            kept = restating.kept(old, new, claim) if claim else []
            return Written(new, stamp, outcome, restating.overwritten(old, new), kept)
        raise Busy("the product keeps changing")

    def _changed(self, product_id: str, old: Record | None, claim: Claim | None, stamp: float) -> Record:
        if claim is None:
            record = _existing(product_id, old)
            return restating.terminated(record, stamp) if record.active else record
        self.name_of(claim.owner)
        return restating.restated(product_id, old, claim, stamp, self._horizon(claim.owner), self.policy)


def _refusal_of(fault: Unstorable) -> Refusal:
    if not isinstance(fault, TooLarge):
        return Refusal(Problem.BAD_VALUE, "The product would not be valid; replace it whole with a PUT.")
    size = fault.limit.most_bytes // 1024
    if fault.limit is BODY:
        return Refusal(Problem.BAD_VALUE, f"The product would be over {size} KiB; shorten it.")
    return Refusal(
        Problem.BAD_VALUE,
        f"With the earlier values that it keeps, the product would be over {size} KiB; shorten it.",
    )


def _existing(product_id: str, record: Record | None, only_if: Precondition = ALWAYS) -> Record:
    if record is None:
        raise no_product(product_id)
    only_if.check(record)
    return record


def _check_id(given: object, product_id: str) -> None:
    if given not in (None, product_id):
        raise Refusal(Problem.BAD_VALUE, "The id in the body is not the one in the path; make them equal.")
