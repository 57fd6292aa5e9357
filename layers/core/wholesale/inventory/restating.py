"""What a provider's write does to a product. Pure, like the rows' rules."""

from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

from wholesale import clock
from wholesale.inventory.policy import Policy
from wholesale.inventory.record import Body, Record, Tenure
from wholesale.inventory.track import Statement


class Claim(NamedTuple):
    """What a write says that the product is."""

    owner: str
    body: Body
    names: Collection[str] | None = None
    """The characteristics that it speaks of. None for all, also those that it lacks."""
    sync: bool = False


def restated(
    product_id: str, old: Record | None, claim: Claim, stamp: float, horizon: int, policy: Policy
) -> Record:
    active = claim.body["status"] == "active"
    fresh = Record(product_id, claim.owner, claim.body, stamp, None if active else stamp)
    if old is None:
        return fresh
    if old.owner != fresh.owner:
        since = old.inactive[-1][1] if old.inactive else old.since
        return replace(
            fresh, former=Tenure(old.owner, since, old.until or stamp), replaced=claim.names is None
        )
    # Every name that a task accepted earlier may yet write gets an entry that outranks that task.
    everything = {*old.values, *old.history, *old.said, *fresh.values, *policy.addable.values()}
    names = sorted(everything if claim.names is None else claim.names)
    tracks = {
        name: old.track(name).stated(Statement(stamp, fresh.values.get(name), claim.sync))
        for name in names
        if not policy.protects(name)
    }
    untracked = {*names} - {*tracks}
    new = replace(
        old,
        body=claim.body,
        until=old.until or fresh.until,
        history={name: entries for name, entries in old.history.items() if name not in untracked},
        said={name: said for name, said in old.said.items() if name not in untracked},
    )
    if active and old.until is not None:
        new = replace(new, until=None, inactive=_still_needed((*old.inactive, (old.until, stamp)), horizon))
    return new.with_tracks(tracks, horizon)


def _still_needed(periods: tuple[tuple[float, float], ...], horizon: int) -> tuple[tuple[float, float], ...]:
    """Those that an unfinished task may fall in, and the last before them, which an undo may not cross."""
    distinct = tuple(dict.fromkeys(periods))
    past = sum(end < horizon for _, end in distinct)
    return distinct[max(past - 1, 0) :]


def overwritten(old: Record, new: Record) -> list[str]:
    return [name for name in old.operator_set if new.values.get(name) != old.values[name]]


def kept(old: Record, new: Record, claim: Claim) -> list[str]:
    """The operator's values that stay although the write gave others."""
    claimed = replace(old, body=claim.body).values if (names := old.operator_set) else {}
    return [name for name in names if claimed.get(name) != old.values[name] == new.values.get(name)]


def terminated(old: Record, stamp: float) -> Record:
    return replace(old, body=ended(old.body, clock.now()), until=stamp)


def ended(body: Body, moment: int) -> Body:
    return body | {"status": "terminated", "terminationDate": clock.iso(moment)}
