"""Speed and memory."""

import csv
import gzip
import json
import os
import subprocess
import sys
import tempfile
import time
from itertools import count, takewhile
from pathlib import Path

from benchmarks import data
from benchmarks.rig import queued
from benchmarks.stand_in import ACCESS_PRODUCTS, KEY
from tests.support import http
from tests.support.template import ROOT
from wholesale.api.http import MAX_BODY
from wholesale.tables.layout import EQUIPMENT
from wholesale.tables.reader import TableFile
from wholesale.tables.spool import from_blocks, to_blocks
from wholesale.tasks.cutting import cut
from wholesale.tasks.source import Source
from wholesale.tasks.task import report_key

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


def api_runs(rig):
    """Whole submissions: a realistic 4 MiB file, and those that are most work for their size."""

    def submit(file, status=202):
        headers = {
            "Authorization": f"Bearer {KEY.text()}",
            "Content-Type": http.MULTIPART,
            "Idempotency-Key": "k",
        }
        body = http.envelope(http.v2_metadata(), file)
        run = rig.invoke("api", http.gateway_event("POST", http.V2, body, headers))
        assert run.reply["statusCode"] == status, run.reply
        return run

    header, room = data.HEADER.encode(), MAX_BODY - 1024
    polish = gzip.compress("1;a;ż\n".encode() * 1_000_000)
    return {
        "4 MiB": submit((header + "\n".join(good_and_bad(110_000)).encode())[:room]),
        "4 MiB of quoted cells": submit(header + b'"1"\n' * (room // 4)),
        "4 MiB of short rows": submit(header + b"1\n" * (room // 2)),
        "1 GiB of Polish, gzipped": submit(gzip.compress(header) + polish * 150),
        "a gzip bomb": submit(gzip.compress(b"\n" * 100_000_000) * 40, 400),
    }


def links_task(rig, rows):
    """As many different links as the operator may have, all unknown: the most to remember."""
    task = rig.set_task(table_type=http.LINKS)
    links = (data.FIRST_ID + number % (ACCESS_PRODUCTS // 10) for number in range(rows))
    data.write_file(rig.object(task.input_key), links, "linkId\n")
    run = rig.invoke("processor", queued(task.reference))
    with rig.object(report_key(task.operator, task.id, only_failed=True)).open() as report:
        assert sum(1 for _ in report) == rows + 1
    return {"priority links": run}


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
