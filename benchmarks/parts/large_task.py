"""A task of ten million rows: the two steps that one function does alone, and a worker's speed."""

import csv
import time
from functools import cache
from statistics import median
from typing import NamedTuple

from benchmarks import data
from benchmarks.figures import MILLION, runs_table, scaled, seconds, table
from benchmarks.function import Run
from benchmarks.rig import rig
from wholesale.inventory.equipment import UNKNOWN
from wholesale.spool import from_blocks
from wholesale.tasks.reports.outcome import CHANGED, Outcome, failed
from wholesale.tasks.running.results import ChunkEnd, write_result
from wholesale.tasks.task import report_key

ROWS = scaled(10 * MILLION)
_REAL_CHUNKS = 6
_BASELINE_ROWS = 200


class Measured(NamedTuple):
    cutting: Run
    worker: Run
    reporting: Run
    chunks: int
    bare: float


def one_pass(path):
    started = time.process_time()
    with open(path, newline="") as file:
        for _ in csv.reader(file, delimiter=";"):
            pass
    return time.process_time() - started


def pretend_workers(running):
    """Leave for each queued chunk the result that a worker would, and wake the processor."""
    task, changed = running.task(), Outcome("", CHANGED, "N7183525E006280", final=True)
    for number in task.pending or ():
        with (
            running.aws.object(task.chunk_key(number)).open("rb") as chunk,
            running.aws.object(task.result_key(number)).open("wb") as result,
        ):
            notes = ((r[0], failed(UNKNOWN) if r[2] == "serialno" else changed) for r in from_blocks(chunk))
            write_result(result, ChunkEnd(), notes)
    key = {"pk": f"task#{task.operator}", "sk": f"{task.id:015}"}
    running.store("TasksTable", key | task.attributes() | {"pending": None})
    running.aws.queues.clear()
    running.aws.uploaded(task.input_key)


def reported(running, rows, bad):
    """The processor's second run, with its report checked."""
    running.cool()
    run, task = running.receive("IntakeQueue"), running.task()
    assert (task.state, task.total, task.failed) == ("done", rows, bad), task
    with running.aws.object(report_key(task.operator, task.id)).open("rb") as report:
        assert sum(1 for _ in report) == rows + 1
    return run


@cache
def measure():
    with rig() as running:
        running.stock(ROWS // 2)
        task = running.upload(data.write_file(running.aws.object("rows.csv"), data.lines(ROWS)))
        passes = [one_pass(running.aws.object(task.input_key))]
        cutting = running.receive("IntakeQueue")
        workers = [running.receive("ChunkQueue") for _ in range(_REAL_CHUNKS)][1:]  # The first is cold.
        written = running.aws.used["writes to ProductsTable"]
        assert written == running.task().changed_products > 0
        pretend_workers(running)
        passes.append(one_pass(running.aws.object(task.input_key)))
        reporting = reported(running, ROWS, data.bad(ROWS))
        passes.append(one_pass(running.aws.object(task.input_key)))
        worker = sorted(workers, key=products_a_second)[len(workers) // 2]
        return Measured(cutting, worker, reporting, running.task().chunks, median(passes))


def products_a_second(worker):
    return worker.used["writes to ProductsTable"] / worker.wall


def baseline_rows_a_second():
    with rig() as running:
        running.stock(_BASELINE_ROWS)
        data.write_file(running.aws.object("rows"), data.lines(_BASELINE_ROWS))
        _, warm = (running.invoke("baseline", {"key": "rows", "operator": "4"}) for _ in range(2))
        assert warm.used["writes to ProductsTable"] >= 0.99 * _BASELINE_ROWS
        return _BASELINE_ROWS / warm.wall


def main():
    found, baseline = measure(), baseline_rows_a_second()
    runs = {
        f"The processor cuts the file into {found.chunks:,} chunks": found.cutting,
        "A worker applies one chunk": found.worker,
        "The processor writes the report": found.reporting,
    }
    runs_table(f"A task of {ROWS:,} rows", runs)
    alone, speed = found.cutting.wall + found.reporting.wall, 2 * products_a_second(found.worker)
    comparisons = [
        (
            "Cutting and reporting",
            seconds(alone),
            f"{seconds(found.bare)} for one pass of `csv.reader`",
            f"{alone / found.bare:.0f} times as long",
        ),
        (
            "One worker",
            f"{speed:,.0f} rows a second",
            f"{baseline:.0f} for the row-by-row importer",
            f"{speed / baseline:.0f} times as fast",
        ),
    ]
    table(["Work", "Result", "Baseline", "Ratio"], comparisons)
