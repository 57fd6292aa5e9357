"""A timeline holds the recent values of one characteristic, in the order in which their writes were accepted.

Each write has a stamp. A task's stamp is its id, and a provider's is the last id given out plus a half.
A value goes in at its stamp however late it arrives, and the last entry is the current value. So repeated and
overtaken writes end as if everything had run one at a time, and no lock is needed.

For example, a product has A. Tasks 7 and 8 are accepted, and task 8 happens to run first:

    [(0, "A")]                                  The stamp 0 stands for everything before the first entry.
    [(0, "A"), (8, "C")]                        Task 8 sets C.
    [(0, "A"), (7, "B"), (8, "C")]              Task 7 sets B, and the product keeps C. Task 8 replaced B.
    [(0, "A"), (7, "B"), (8, "C"), (8.5, "D")]  The provider sets D.

The horizon is the id of the operator's oldest unfinished task. No value can arrive below it any more, so the
entries there are called settled, and most of them can be dropped.
"""

from itertools import groupby

StampedValue = tuple[float, str | None]
"""A stamp and the value from then on. The value is None while the product lacks the characteristic."""
Timeline = list[StampedValue]

SETTLED_KEPT = 4
"""This many settled changes are enough to undo a task after two later changes."""
MOST_KEPT = 32


def provider_stamp(last_task_id: int) -> float:
    return last_task_id + 0.5


def is_tasks(stamp: float) -> bool:
    return stamp > 0 and not stamp % 1


def value_at(timeline: Timeline, stamp: float) -> str | None:
    return next((value for at, value in reversed(timeline) if at <= stamp), timeline[0][1])


def value_before(timeline: Timeline, stamp: float) -> str | None:
    return next((value for at, value in reversed(timeline) if at < stamp), timeline[0][1])


def has_entry(timeline: Timeline, stamp: float) -> bool:
    return any(at == stamp for at, _ in timeline)


def with_entry(timeline: Timeline, stamp: float, value: str | None) -> Timeline:
    earlier = [entry for entry in timeline if entry[0] < stamp]
    later = [entry for entry in timeline if entry[0] > stamp]
    return [*earlier, (stamp, value), *later]


def settled(timeline: Timeline, horizon: float) -> Timeline:
    """Returns the last few entries below the horizon that changed the value."""
    below = (entry for entry in timeline if entry[0] < horizon)
    return [next(same) for _, same in groupby(below, key=lambda entry: entry[1])][-SETTLED_KEPT:]


def pruned(timeline: Timeline, horizon: int) -> Timeline:
    """Drops the entries that no task can still need. The result is empty if the current value is enough."""
    kept = settled(timeline, horizon) + [entry for entry in timeline if entry[0] >= horizon]
    only_provider = kept[0][0] == 0 and all(at % 1 and at < horizon for at, _ in kept[1:])
    return [] if only_provider else kept[-MOST_KEPT:]
