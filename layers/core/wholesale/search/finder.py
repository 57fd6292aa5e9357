"""Finds the products that match a query, a page at a time, in the order of their owners and ids."""

import heapq
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

from wholesale import parallel
from wholesale.documents import ID_PATTERN, dumps
from wholesale.errors import Problem, Refusal, shown
from wholesale.files.spelling import folded
from wholesale.inventory.product import ACCESS, LINK, MAX_LINK
from wholesale.inventory.record import ACCESS_LISTING, OTHER_LISTING, TERMINATED_LISTING, ProductRecord
from wholesale.inventory.store import ProductStore
from wholesale.messages import message
from wholesale.operators.store import OperatorStore
from wholesale.search import terms
from wholesale.search.index import SearchIndex

CURSOR = rf"{ID_PATTERN}#[APT]?{ID_PATTERN}"
MOST_EXAMINED = 15_000
_PAGE_BYTES = 1024 * 1024  # A view is over twice its stored body, and a Lambda reply holds 6 MB.

Candidate = tuple[str, str]
"""A product that may match: its place in the order, which is also a cursor, and its id."""


class Query(NamedTuple):
    operator: str | None = None
    ids: tuple[str, ...] | None = None
    statuses: tuple[str, ...] | None = None
    specification: str | None = None
    name: str | None = None
    value: str | None = None
    """If no name is given, any searchable characteristic may have this value."""


class ProductPage(NamedTuple):
    records: list[ProductRecord]
    following: str | None
    """The cursor of the next page. If a filter matches few products, a short page may still have one."""
    to_skip: int = 0
    """The part of the offset that the next page must still skip."""


@dataclass(frozen=True)
class Finder:
    products: ProductStore
    operators: OperatorStore
    index: SearchIndex

    def page(self, query: Query, limit: int, cursor: str | None = None, offset: int = 0) -> ProductPage:
        names, after = self._names(query), cursor or ""
        if query.operator and after and not after.startswith(f"{query.operator}#"):
            raise Refusal(
                Problem.BAD_PARAMETER, message("The cursor is not valid; follow the Link header as it is.")
            )
        size = min(max(limit + offset + 1, 100), 1600)
        candidates = (found for found in self._candidates(query, names, after, size) if found[0] > after)
        records, examined, room, reached = list[ProductRecord](), 0, _PAGE_BYTES, cursor
        for batch in parallel.batched(candidates, size):
            if examined >= MOST_EXAMINED:
                return ProductPage(records, reached, offset)
            read = self.products.find_many(product_id for _, product_id in batch)
            for place, product_id in batch:
                if (record := read.get(product_id)) and _matches(record, place, query, names):
                    if len(records) == limit or room < 0:
                        return ProductPage(records, reached)
                    if offset:
                        offset -= 1
                    else:
                        records.append(record)
                        room -= len(dumps(record.body).encode())
                reached = place
            examined += len(batch)
        return ProductPage(records, None)

    def _names(self, query: Query) -> list[str]:
        known = self.index.searchable.names
        if query.name is not None and folded(query.name) not in known:
            raise Refusal(
                Problem.BAD_PARAMETER,
                message(
                    "{name} cannot be searched; {names} can.",
                    name=shown(query.name),
                    names=", ".join(known.values()),
                ),
            )
        if query.name is not None and query.value is None:
            raise Refusal(
                Problem.MISSING_PARAMETER, message("Add the parameter productCharacteristic.value.")
            )
        return (
            [] if query.value is None else [known[folded(query.name)]] if query.name else list(known.values())
        )

    def _candidates(self, query: Query, names: list[str], after: str, size: int) -> Iterator[Candidate]:
        if query.ids is not None:
            ids = (product_id for product_id in query.ids if re.fullmatch(ID_PATTERN, product_id))
            return _places([_places_of(list(self.products.find_many(ids).values()), query.operator)])
        if query.value is None:
            return self._listed(query, after, size)
        shards = [
            shard
            for name in names
            for shard in self.index.shards(name, query.value, query.operator, after, 200)
        ]
        linked = self._on_link(query.value) if LINK in names else []
        return _places([*parallel.started(shards), _places_of(linked, query.operator)])

    def _on_link(self, value: str) -> list[ProductRecord]:
        spellings = {value.strip(), value.strip().upper(), terms.term(LINK, value)}
        found = self.products.on_links(link for link in spellings if 0 < len(link) <= MAX_LINK)
        return [record for records in found.values() for record in records]

    def _listed(self, query: Query, after: str, size: int) -> Iterator[Candidate]:
        active = {None: ACCESS_LISTING + OTHER_LISTING, ACCESS: ACCESS_LISTING}.get(
            query.specification, OTHER_LISTING
        )
        statuses = query.statuses or ("active", "terminated")
        kinds = (active if "active" in statuses else "") + (
            TERMINATED_LISTING if "terminated" in statuses else ""
        )
        for owner in [query.operator] if query.operator else [found.id for found in self.operators.all()]:
            for kind in (kind for kind in kinds if f"{owner}#{kind}~" > after):
                start = max(after, f"{owner}#{kind}").partition("#")[2]
                listings = self.products.listings(owner, start, size, end=f"{kind}~")
                yield from ((f"{owner}#{listing}", product_id) for listing, product_id in listings)


def _places_of(records: list[ProductRecord], operator: str | None) -> Iterator[str]:
    return iter(
        sorted(f"{record.owner}#{record.id}" for record in records if operator in (None, record.owner))
    )


def _places(sources: list[Iterator[str]]) -> Iterator[Candidate]:
    return ((place, place.partition("#")[2]) for place, _ in groupby(heapq.merge(*sources)))


def _matches(record: ProductRecord, place: str, query: Query, names: list[str]) -> bool:
    """Checks a candidate against the product itself, because an index may lag behind it."""
    return (
        place in (f"{record.owner}#{record.id}", f"{record.owner}#{record.listing}")
        and (query.statuses is None or record.body["status"] in query.statuses)
        and query.specification in (None, record.specification)
        and (query.value is None or any(terms.has_value(record, name, query.value) for name in names))
    )
