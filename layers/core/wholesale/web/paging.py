"""One page of a list that is filtered as it is read."""

from collections.abc import Callable, Iterable
from itertools import islice
from typing import TypeVar

_MOST_EXAMINED = 5000

T = TypeVar("T")


def take(
    items: Iterable[T], limit: int, keep: Callable[[T], bool] = lambda _: True
) -> tuple[list[T], T | None]:
    """Returns a page, and the item after which the next page starts.

    A filter that matches little gives a short page and a next one, rather than a time-out.
    """
    page: list[T] = []
    last = None
    for examined, item in enumerate(islice(items, _MOST_EXAMINED + 1)):
        if examined == _MOST_EXAMINED or (keep(item) and len(page) == limit):
            return page, last
        if keep(item):
            page.append(item)
        last = item
    return page, None
