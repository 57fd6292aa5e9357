"""The provider's nightly sync run: smaller runs are measured whole, and projected to three million lines."""

import os
import time
from contextlib import contextmanager
from typing import NamedTuple

from benchmarks import order_system, polling
from benchmarks.figures import MILLION, scaled, seconds, table, taken
from benchmarks.function import Run
from benchmarks.order_system import BLOCK, SET_BY_OPERATOR
from benchmarks.prices import SERVICES, cost, usage
from benchmarks.rig import rig
from tests.support import http, template
from wholesale import clock
from wholesale.sync.runs.cutting import CHUNK_LINES
from wholesale.sync.runs.run import RUN_INPUTS

FULL = 3 * MILLION
_ONE_CHANGED_IN = 1000
_NEW_TABLE, _WARM_TABLE = (12_000, 4000), (40_000, 40_000)
"""The read units and the write units that a table takes in a second."""
_WORKERS = template.TEMPLATE["Parameters"]["WorkerConcurrency"]["Default"]


def _lines(chunks):
    """So many chunks of nearly the size that they have in a large run."""
    return max(2, scaled(chunks)) * CHUNK_LINES - 1000


class Measured(NamedTuple):
    lines: int
    cutting: list[Run]
    planning: list[Run]
    gathering: list[Run]
    writing: list[Run]
    reporting: list[Run]
    delivery: list[Run]
    load: float

    @property
    def times(self):
        return FULL / self.lines

    @property
    def steps(self):
        names = "cutting", "planning", "gathering", "writing", "reporting"
        return {name: getattr(self, name) for name in names}


def start(running, path, **options):
    time.sleep(1)  # The export must be later than the last write, and its time is given in seconds.
    described = {"fileName": path.name, "size": path.stat().st_size, "asOf": clock.iso(clock.now())}
    url = f"{http.PROVIDER}/syncRun"
    run_id = running.call("POST", url, described | {"missing": "report"} | options, status=201).json["id"]
    path.rename(running.aws.object(key := f"{RUN_INPUTS}{run_id}"))
    running.aws.uploaded(key)
    return f"{url}/{run_id}"


def emptied(running, queue):
    return list(iter(lambda: running.receive(queue), None))


def synced(running, name, lines, expected, one_changed_in=None, **options):
    """Takes a run through all its steps, and checks its counts and that it wrote only what changed."""
    path = order_system.write_export(running.aws.object(name), lines, one_changed_in)
    url, before = start(running, path, **options), running.aws.used["writes to ProductsTable"]
    steps = [emptied(running, queue) for queue in ("IntakeQueue", "ChunkQueue") * 2 + ("IntakeQueue",)]
    run = running.call("GET", url).json
    assert run["state"] == "done", run
    assert {name: run["counts"][name] for name in expected} == expected, run
    assert not any(run["counts"][name] for name in ("failed", "missing", "newer", "warnings")), run
    written = running.aws.used["writes to ProductsTable"] - before
    assert written == run["counts"]["created"] + run["counts"]["updated"], (written, run)
    return Measured(lines, *steps, [], os.getloadavg()[0])


@contextmanager
def inventory(name, count):
    """The inventory comes from a file of the same format as the named one, which also warms the processor."""
    with rig() as running:
        order_system.add_operators(running)
        products = running.tables["ProductsTable"]
        order_system.list_products(products, 0)
        synced(running, name, BLOCK, {"created": BLOCK}, notify=False)
        ids = map(order_system.product_id, SET_BY_OPERATOR)
        running.submit(http.equipment(*(f"{id_};serialNumber;OWN{id_}" for id_ in ids)))
        running.settle()
        assert running.task().changed_products == len(SET_BY_OPERATOR)
        running.endpoint.events.clear()
        if count:
            order_system.copy_first_block(products, count)
        else:
            products.partitions.clear()
            running.tables["LinksTable"].partitions.clear()
        yield running


def night(name, lines):
    with inventory(name, lines) as running:
        changed = lines // _ONE_CHANGED_IN
        expected = {"updated": changed, "unchanged": lines - changed}
        found = synced(running, name, lines, expected, _ONE_CHANGED_IN)
        running.runs.clear()
        running.settle()
        assert len(running.endpoint.products()) == changed
        return found._replace(delivery=running.runs)


def migration(name, lines):
    with inventory(name, 0) as running:
        return synced(running, name, lines, {"created": lines}, notify=False)


def all_changed(name, lines):
    with inventory(name, lines) as running:
        return synced(running, name, lines, {"updated": lines}, 1, brake=False)


def cut(name, lines, missing):
    """The processor's first invocation alone, whose memory and time grow most with the file."""
    with inventory(name, lines) as running:
        start(running, order_system.write_export(running.aws.object(name), lines), missing=missing)
        run = running.receive("IntakeQueue")
        assert len(running.aws.queues["ChunkQueue"]) > lines // CHUNK_LINES
        return run


def on_aws(runs):
    return sum(run.on_lambda + run.used["network wait"] for run in runs)


def shared_out(found, runs, workers, capacity):
    """The workers' seconds for a step. The table's capacity may be what limits them."""
    used, (reads, writes) = usage(runs), capacity
    least = used["read units"] / reads + used["write units"] / writes
    starting = max(0, workers - polling.FIRST_POLLERS) / polling.MORE_A_SECOND / 2
    return starting + found.times * max(on_aws(runs) / workers, least)


def projected(name, found, workers=_WORKERS, capacity=_NEW_TABLE):
    steps = [
        shared_out(found, runs, workers, capacity)
        if step in ("planning", "writing")
        else found.times * on_aws(runs)
        for step, runs in found.steps.items()
    ]
    return name, workers, *map(seconds, steps), f"**{sum(steps) / 60:.1f} min**"


def measured(name, found):
    processor, worker = found.cutting + found.gathering + found.reporting, found.planning + found.writing
    return (
        name,
        f"{found.lines:,}",
        *(seconds(sum(run.wall for run in runs)) for runs in found.steps.values()),
        seconds(max(run.wall for run in worker)),
        *(f"{max(run.megabytes for run in runs):.0f} MB" for runs in (processor, worker)),
        f"{found.load:.1f}",
    )


def bill(found):
    return cost(usage(run for runs in (*found.steps.values(), found.delivery) for run in runs), found.times)


def main():
    runs = {
        "A night, CSV": (usual := night("night.csv", _lines(30))),
        "A night, JSON Lines": night("night.jsonl", _lines(10)),
        "A first migration, CSV": migration("all.csv", _lines(3)),
        "Everything changes, CSV": all_changed("all.csv", _lines(3)),
    }
    steps = [step.title() for step in usual.steps]
    header = ["Run", "Lines", *steps, "Longest chunk", "Processor's memory", "Worker's memory", "Load"]
    table(header, [measured(name, found) for name, found in runs.items()])
    rows = [projected(name, found) for name, found in runs.items()]
    rows += [projected("A night, CSV", usual, workers) for workers in (12, 24)]
    rows += [projected(f"{name}, warm table", runs[name], 24, _WARM_TABLE) for name in runs if "CSV" in name]
    table([f"{FULL:,} lines", "Workers", *steps, "In all"], rows)
    bills = [bill(found) for found in runs.values()]
    rows = [
        (s, *(f"{one[s]:.2f}" for one in bills)) for s in SERVICES if max(one[s] for one in bills) >= 0.005
    ]
    rows.append(("**In all**", *(f"**{one.total():.2f}**" for one in bills)))
    table([f"USD for {FULL:,} lines", *runs], rows)
    lines = scaled(FULL)
    cuts = {
        "CSV, with the listing for `missing`": ("night.csv", "report"),
        "JSON Lines, with the listing": ("night.jsonl", "report"),
        "JSON Lines, without the listing": ("night.jsonl", "ignore"),
    }
    rows = []
    for name, (file, missing) in cuts.items():
        run = cut(file, lines, missing)
        rows.append((name, *taken(run), seconds(on_aws([run])), f"{os.getloadavg()[0]:.1f}"))
    table([f"Cutting {lines:,} lines", "Time", "CPU time", "Peak memory", "On AWS", "Load"], rows)
