"""Works out what a write of the provider's does to a product. Nothing is read or written here."""

from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

from wholesale import clock
from wholesale.inventory.policy import Policy
from wholesale.inventory.record import Body, CopiedPart, Ownership, ProductRecord, body_of
from wholesale.inventory.three_way import GivenValue


class GivenProduct(NamedTuple):
    """The product as a write of the provider's gives it, after any merge with the stored one."""

    owner: str
    body: Body
    names: Collection[str] | None = None
    """The characteristics that the write names. None means all of them, also those that it leaves out."""
    sync: bool = False
    copied_place_part: CopiedPart | None = None
    place_parts: Collection[str] = ("id", "name")
    """The parts of the place that the write names."""


def after_write(
    product_id: str,
    old: ProductRecord | None,
    given: GivenProduct,
    stamp: float,
    horizon: int,
    policy: Policy,
) -> ProductRecord:
    """Returns the product after the write. A new owner starts with no timelines and no operator's values."""
    active = given.body["status"] == "active"
    copied = given.copied_place_part or _copied_part(old, given)
    until = None if active else stamp
    fresh = ProductRecord(product_id, given.owner, given.body, stamp, until, copied_place_part=copied)
    if old is None:
        return fresh
    if old.owner != fresh.owner:
        # After a reactivation it is no longer known that a task's product was active, so its row cannot pass.
        replaced = given.names is None and not old.inactive
        former = Ownership(old.owner, old.since, old.until or stamp)
        return replace(fresh, former=former, replaced=replaced, provider_wrote_at=old.provider_wrote_at)
    # Every name that a task accepted earlier may yet write gets an entry that outranks that task.
    everything = {*old.values, *old.timelines, *old.provider_values, *fresh.values, *policy.addable.values()}
    names = sorted(everything if given.names is None else given.names)
    states = {
        name: old.state_of(name).with_provider_write(GivenValue(stamp, fresh.values.get(name), given.sync))
        for name in names
        if not policy.protects(name)
    }
    untracked = {*names} - {*states}
    new = replace(
        old,
        body=given.body,
        copied_place_part=copied,
        until=old.until or fresh.until,
        timelines={name: entries for name, entries in old.timelines.items() if name not in untracked},
        provider_values={name: known for name, known in old.provider_values.items() if name not in untracked},
    )
    if active and old.until is not None:
        new = replace(new, until=None, inactive=_still_needed((*old.inactive, (old.until, stamp)), horizon))
    return new.with_states(states, horizon)


def _copied_part(old: ProductRecord | None, given: GivenProduct) -> CopiedPart | None:
    """A part of the place stays a copy until a write names it, unless that only gives both parts back."""
    part, named = old.copied_place_part if old else None, {"id", "name"} & {*given.place_parts}
    before, place = body_of(old).get("place", {}), given.body.get("place")
    if not place:
        return None
    is_same = all(before.get(key) == place[key] for key in ("id", "name"))
    if part in ("id", "name"):
        given_back = is_same and len(named) == 2 and place["id"] == place["name"]
        if part not in named or given_back:
            return part
    elif is_same:
        return part
    return "neither" if place["id"] == place["name"] else None


def _still_needed(periods: tuple[tuple[float, float], ...], horizon: int) -> tuple[tuple[float, float], ...]:
    """Keeps the periods that an unfinished task may fall in, and the one before, which stops an undo."""
    distinct = tuple(dict.fromkeys(periods))
    past = sum(end < horizon for _, end in distinct)
    return distinct[max(past - 1, 0) :]


def overwritten(old: ProductRecord, new: ProductRecord) -> list[str]:
    """Names the characteristics whose value was the operator's, and which the write changed."""
    return [name for name in old.operator_set if new.values.get(name) != old.values[name]]


def kept(old: ProductRecord, new: ProductRecord, given: GivenProduct) -> list[str]:
    """Names the operator's values that stay although the write gave others."""
    sent = replace(old, body=given.body).values if (names := old.operator_set) else {}
    return [name for name in names if sent.get(name) != old.values[name] == new.values.get(name)]


def terminated(old: ProductRecord, stamp: float) -> ProductRecord:
    return replace(old, body=ended(old.body, clock.now()), until=stamp)


def ended(body: Body, moment: int) -> Body:
    return body | {"status": "terminated", "terminationDate": clock.iso(moment)}
