"""Runs network calls in parallel threads."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from itertools import chain, islice
from typing import TypeVar

THREADS = 16

T = TypeVar("T")
R = TypeVar("R")


def each(work: Callable[[T], R], items: Iterable[T]) -> list[R]:
    """Calls `work` on each item, and returns the results in order. No call outlives this one."""
    todo = list(items)
    if min(THREADS, len(todo)) <= 1:
        return [work(item) for item in todo]
    with ThreadPoolExecutor(THREADS) as pool:
        return list(pool.map(work, todo))


def started(iterators: Iterable[Iterator[T]]) -> list[Iterator[T]]:
    """Returns the same iterators, after fetching their first items in parallel."""
    return each(lambda iterator: chain(list(islice(iterator, 1)), iterator), iterators)


def in_order(
    work: Callable[[T], object], items: Iterable[T], key: Callable[[T], str], go_on: Callable[[], bool]
) -> int:
    """Starts items in order while `go_on` allows. They run in parallel unless they share a key.

    Returns how many were done, which are always the first so many.
    """
    running: dict[str, Future[object]] = {}
    started = 0
    with ThreadPoolExecutor(THREADS) as pool:
        for item in items:
            while key(item) in running or len(running) >= THREADS:
                finished = wait(running.values(), return_when=FIRST_COMPLETED).done
                for name in [name for name, future in running.items() if future in finished]:
                    running.pop(name).result()
            if not go_on():
                break
            running[key(item)] = pool.submit(work, item)
            started += 1
    for future in running.values():
        future.result()
    return started


def batched(items: Iterable[T], size: int) -> Iterator[list[T]]:
    iterator = iter(items)
    while batch := list(islice(iterator, size)):
        yield batch
