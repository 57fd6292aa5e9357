"""Network calls side by side."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import islice
from typing import TypeVar

THREADS = 16

T = TypeVar("T")
R = TypeVar("R")


def each(work: Callable[[T], R], items: Iterable[T]) -> list[R]:
    """Results in order. When this returns or raises, no call is still running."""
    todo = list(items)
    if min(THREADS, len(todo)) <= 1:
        return [work(item) for item in todo]
    with ThreadPoolExecutor(THREADS) as pool:
        return list(pool.map(work, todo))


def batched(items: Iterable[T], size: int) -> Iterator[list[T]]:
    iterator = iter(items)
    while batch := list(islice(iterator, size)):
        yield batch
