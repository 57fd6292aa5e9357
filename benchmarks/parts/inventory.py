"""Products in and out: a request that imports products, and an operator's export."""

import json

from benchmarks import data
from benchmarks.figures import MILLION, runs_table, scaled
from benchmarks.rig import rig
from tests.support import http
from wholesale.local import samples
from wholesale.sync.columns import as_columns
from wholesale.sync.importing import MAX_LINES


def unchanged_sync(line_of):
    """The first request of a new instance."""
    products = (samples.device(str(data.FIRST_ID + number)) for number in range(MAX_LINES))
    body = "\n".join(json.dumps(line_of(product)) for product in products)
    with rig() as running:
        running.stock(MAX_LINES, data.record_of(samples.device(str(data.FIRST_ID))))
        run = running.call("POST", f"{http.PROVIDER}/productImport?mode=sync", body)
    assert [result["status"] for result in run.json] == ["unchanged"] * MAX_LINES
    assert not run.used["write units"]
    return run


def export(products):
    with rig() as running:
        running.stock(products)
        made = running.call("POST", f"{http.BATCH}/export", {}, status=202).json
        run = running.receive("ExportQueue")
        made = running.call("GET", f"{http.BATCH}/export/{made['id']}").json
        assert (made["state"], made["rows"]) == ("done", 3 * products), made
        with running.aws.object(f"report/{samples.OPERATOR}/export/{made['id']}.csv").open("rb") as file:
            assert sum(1 for _ in file) == 3 * products + 1
        return run


def main():
    products = scaled(MILLION)
    runs = {
        f"An import request of {MAX_LINES:,} unchanged products, as JSON": unchanged_sync(
            lambda product: product
        ),
        "The same, as a table's rows": unchanged_sync(lambda product: {"columns": as_columns(product)}),
        f"An export of {products:,} products to CSV, three rows each": export(products),
    }
    runs_table("Work", runs)
