"""Speed and memory."""

import csv
import gzip
import io
import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from itertools import count, takewhile
from pathlib import Path

from benchmarks import data
from benchmarks.rig import queued
from tests.support.template import ROOT
from wholesale.api.http import MAX_BODY
from wholesale.errors import Refusal
from wholesale.tables.layout import EQUIPMENT
from wholesale.tables.reader import TableFile
from wholesale.tables.spool import from_blocks, to_blocks
from wholesale.tasks.cutting import cut
from wholesale.tasks.source import Source

BASELINE_ROWS = 400


def seconds(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def middle_pair(pairs):
    """Of runs made in turns, the pair with the median ratio; a shared machine's speed drifts."""
    return sorted(pairs, key=lambda pair: pair[0] / pair[1])[len(pairs) // 2]


def good_and_bad(rows):
    return (line for line, _ in data.rows(rows))


def baseline_rows_a_second(rig):
    data.write_file(rig.object("baseline"), good_and_bad(BASELINE_ROWS))
    return BASELINE_ROWS / rig.invoke("benchmarks/baseline.py", {"key": "baseline", "operator": "4"}).wall


def large_task(rig, lines):
    """The processor's two runs and one worker's, and the rows in that worker's chunk."""
    task = rig.set_task()
    data.write_file(rig.object(task.input_key), lines)
    cutting = rig.invoke("processor", queued(task.reference))
    chunks = len(list(takewhile(lambda number: rig.object(task.chunk_key(number)).exists(), count())))
    with rig.object(task.chunk_key(0)).open("rb") as file:
        rows = sum(1 for _ in from_blocks(file))
    worker = rig.invoke("worker", queued(task.reference | {"chunk": 0}), times=2)
    for number in range(chunks):  # The other workers are not run. Their results are the worst for the report.
        with (
            rig.object(task.chunk_key(number)).open("rb") as chunk,
            rig.object(task.result_key(number)).open("wb") as result,
        ):
            result.write(b"[null, true]\n")
            result.writelines(
                to_blocks((place, "produkt nie istnieje", "") for place, *_ in from_blocks(chunk))
            )
    rig.set_task(state="inprogress", chunks=chunks)
    reporting = rig.invoke("processor", queued(task.reference))
    for file in Path(rig.folder).iterdir():
        file.unlink()
    return {"cutting": cutting, "worker": worker, "reporting": reporting}, rows


def notification_runs(rig):
    """The publisher on a full batch of 500 records, and the notifier on one of 10 events."""
    record = (ROOT / "events/publisher-product.json").read_text()
    records = [
        json.loads(record.replace("123456789", str(data.FIRST_ID + n)))["Records"][0] for n in range(500)
    ]
    event = json.loads(json.loads((ROOT / "events/notifier-product.json").read_text())["Records"][0]["body"])
    return {
        "publisher": rig.invoke("publisher", {"Records": records}, times=2),
        "notifier": rig.invoke("notifier", queued(*[event] * 10), times=3),
    }


def reading_against_csv(rows):
    def bare():
        with open(path, newline="") as file:
            for _ in csv.reader(file, delimiter=";"):
                pass

    def ours():
        with open(path, "rb") as file:
            table = TableFile(file, EQUIPMENT)
            with cut(Source(table.rows, table.survey.lines)) as pieces:
                assert pieces.total == rows

    with tempfile.TemporaryDirectory() as folder:
        path = data.write_file(Path(folder, "rows.csv"), good_and_bad(rows))
        return middle_pair([(seconds(ours), seconds(bare)) for _ in range(5)])


def slowest_api_check():
    """Of a realistic 4 MiB file, and those that are most work for their size."""
    header = data.HEADER.encode()
    files = [
        (header + "\n".join(good_and_bad(110_000)).encode())[:MAX_BODY],
        header + b'"1"\n' * (MAX_BODY // 4),
        header + b"1\n" * (MAX_BODY // 2),
        gzip.compress(header) + gzip.compress("1;a;ż\n".encode() * 1_000_000) * 150,
        gzip.compress(b"\n" * 100_000_000) * 40,
    ]

    def check(file):
        with suppress(Refusal):
            TableFile(io.BytesIO(file), EQUIPMENT).check_start(MAX_BODY + 1)

    return [seconds(lambda file=file: check(file)) for file in files]


def import_times():
    def timed(statement):
        code = f"import time; start = time.perf_counter(); {statement}; print(time.perf_counter() - start)"
        return float(subprocess.check_output([sys.executable, "-c", code], env=environment))

    with tempfile.TemporaryDirectory() as cache:
        environment = {"PATH": os.environ["PATH"], "PYTHONPYCACHEPREFIX": cache}
        libraries = (
            "import boto3; from aws_lambda_powertools.event_handler import APIGatewayRestResolver; "
            "from pydantic import BaseModel"
        )
        runs = [(timed("import functions.api.app"), timed(libraries)) for _ in range(22)]
    return middle_pair(runs[1:])  # The first fills the bytecode cache.


def one_chunk_task(rig, lines):
    """A file that is one chunk is applied by the processor itself."""
    task = rig.set_task()
    data.write_file(rig.object(task.input_key), lines)
    applying = rig.invoke("processor", queued(task.reference))
    rig.set_task(state="inprogress", chunks=1)
    return {"cutting and applying": applying, "reporting": rig.invoke("processor", queued(task.reference))}
