"""The bill for changed products, from every request that the functions make for a task."""

from dataclasses import replace

from benchmarks import data
from benchmarks.figures import MILLION, scaled, table
from benchmarks.prices import SERVICES, cost, usage
from benchmarks.rig import rig
from benchmarks.stand_in.tables import size
from tests.support import http
from wholesale import clock
from wholesale.notifications.http.transport import TIMEOUT

PRODUCTS = max(scaled(4000), 100)
_FILE = http.equipment(*data.lines(2 * PRODUCTS))
_MINUTES_LIVED, _MINUTES_REPEATED = 30, 10
"""Of an outage. By the last of them, each lane tries the endpoint as seldom as it ever will."""


def warmed(running):
    """Run a task of one row, so that no function's first run is multiplied up with the others."""
    running.stock(PRODUCTS + 1)
    single_change(running, "WARM")
    running.endpoint.events.clear()


def single_change(running, value):
    running.runs.clear()
    running.submit(http.equipment(f"{data.FIRST_ID + PRODUCTS};serialNumber;{value}"))
    running.settle()
    assert running.endpoint.products()[str(data.FIRST_ID + PRODUCTS)]["serialNumber"] == value
    return taken(running)


def taken(running):
    runs, running.runs = running.runs, []
    return runs


def check_delivered(running):
    assert running.task().changed_products == PRODUCTS
    assert running.endpoint.products() == data.values_after(2 * PRODUCTS)


def healthy(**parameters):
    """What a task uses, what the same file uses again, and what a task of one row uses."""
    with rig(**parameters) as running:
        warmed(running)
        running.submit(_FILE)
        running.settle()
        check_delivered(running)
        first = usage(taken(running))
        running.submit(_FILE)
        running.settle()
        again = usage(taken(running))
        largest = max(size(p[()]) for p in running.tables["ProductsTable"].partitions.values())
        return first, again, usage(single_change(running, "ALONE")), largest


def minutes(running, count):
    for _ in range(count):
        running.aws.ahead += clock.MINUTE
        running.invoke("sweeper", {})
        running.drain()
    return taken(running)


def timed_out(runs):
    """As if the endpoint had kept each run that tried it waiting, which is the dearest way to be dead."""
    return usage(replace(run, wall=run.wall + TIMEOUT * bool(run.used["posts"])) for run in runs)


def dead_for_a_day():
    """The bill for a million products. What the outage itself costs does not grow with their number."""
    with rig(SearchableCharacteristics="") as running:
        warmed(running)
        running.endpoint.status = 503
        running.submit(_FILE)
        running.settle()
        runs = taken(running)
        tried = [run for run in runs if run.function in ("notifier", "retrier")]
        growing = usage(run for run in runs if run not in tried)
        outage = cost(timed_out(tried + minutes(running, _MINUTES_LIVED - _MINUTES_REPEATED)))
        repeats = 1 + (clock.DAY / clock.MINUTE - _MINUTES_LIVED) / _MINUTES_REPEATED
        outage += cost(timed_out(minutes(running, _MINUTES_REPEATED)), repeats)
        assert not running.endpoint.events
        running.endpoint.status = 204
        running.aws.ahead += clock.DAY - _MINUTES_LIVED * clock.MINUTE
        recovery = minutes(running, 3)
        check_delivered(running)
        # A day parks more events than the minutes that were lived.
        parked = [run for run in recovery if run.function != "notifier"]
        outage += cost(usage(parked), clock.DAY / clock.MINUTE / _MINUTES_LIVED)
        return outage + cost(growing + usage(r for r in recovery if r not in parked), MILLION / PRODUCTS)


def main():
    plain, again, _, largest = healthy(SearchableCharacteristics="")
    searchable, _, single, _ = healthy()
    bills = [cost(plain, MILLION / PRODUCTS), cost(searchable, MILLION / PRODUCTS), dead_for_a_day()]
    rows = [(service, *(f"{bill[service]:.2f}" for bill in bills)) for service in SERVICES]
    header = [
        "USD per million changed products",
        "Search off",
        "Search on",
        "Search off, endpoint dead for a day",
    ]
    table(header, [*rows, ("**In all**", *(f"**{bill.total():.2f}**" for bill in bills))])
    pointers = searchable["writes to SearchTable"] / (PRODUCTS - PRODUCTS // 100)
    counts = {
        "Write units for each changed product, search off": f"{plain['write units'] / PRODUCTS:.2f}",
        "Write units added for each changed searchable value": f"{pointers:.2f}",
        "Bytes in a changed product's item, of the 1,024 in a write unit": f"{largest:,}",
        "Product writes for a file that changes nothing": again["writes to ProductsTable"],
        "Bytes stored in the journal for each change": f"{plain['bytes in journal'] / PRODUCTS:.0f}",
        "USD for a task of one row, with search and its three notifications": f"{cost(single).total():.5f}",
    }
    table(["Count", "Result"], counts.items())
