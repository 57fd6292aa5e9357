"""What a provider's write does to a product. Pure, like the rows' rules."""

from dataclasses import replace

from wholesale import clock
from wholesale.inventory import timeline
from wholesale.inventory.policy import Policy
from wholesale.inventory.record import Body, Record, Tenure


def restated(old: Record | None, fresh: Record, horizon: int, policy: Policy) -> Record:
    """`fresh` is the product as if it were new, `since` this write's stamp."""
    if old is None:
        return fresh
    if old.owner != fresh.owner or (fresh.active and not old.active):
        return replace(fresh, former=Tenure(old.owner, old.since, old.until or fresh.since))
    # Every name that a task accepted earlier may yet write gets an entry that outranks that task.
    names = {*old.values, *old.history, *fresh.values, *policy.addable.values()}
    timelines = {
        name: timeline.pruned(
            timeline.with_entry(old.timeline(name), fresh.since, fresh.values.get(name)), horizon
        )
        for name in sorted(names)
        if not policy.protects(name)
    }
    history = {name: kept for name, kept in timelines.items() if kept}
    return replace(old, body=fresh.body, until=old.until or fresh.until, history=history, quiet=fresh.quiet)


def terminated(old: Record, stamp: float) -> Record:
    return replace(old, body=ended(old.body, clock.now()), until=stamp, quiet=False)


def ended(body: Body, moment: int) -> Body:
    return body | {"status": "terminated", "terminationDate": clock.iso(moment)}
