"""Sync runs, as the provider's script would make them."""

import csv
import io

from tests.support.http import as_bytes, equipment
from tests.support.world import ME, OTHER

COLUMNS = (
    "productId",
    "operatorId",
    "specification",
    "status",
    "startDate",
    "char.serialNumber",
    "char.macAddress",
)


def export(products):
    """The order system's file, from a mapping of each product's id to its cells by column."""
    columns = list(dict.fromkeys([*COLUMNS[:1], *(name for cells in products.values() for name in cells)]))
    rows = ([id_, *(cells.get(name, "") for name in columns[1:])] for id_, cells in products.items())
    return "".join(";".join(row) + "\n" for row in (columns, *rows))


def order_system(count, first=100):
    """The even products are ME's, and the odd ones OTHER's."""
    return {
        str(n): dict(
            zip(
                COLUMNS[1:],
                ((ME, OTHER)[n % 2], "CPE", "active", "2026-01-05", f"S{n}", f"M{n}"),
                strict=True,
            )
        )
        for n in range(first, first + count)
    }


def changed(products, cells, only=None):
    return {id_: old | cells if only is None or id_ in only else old for id_, old in products.items()}


class Runs:
    def __init__(self, world):
        self.world = world
        self.released = set()
        """The ids of the runs that a schedule has applied after a hold."""

    def reserve(self, file, **options):
        reply = self.world.provider(
            "POST", "/syncRun", {"fileName": "night.csv", "size": len(as_bytes(file))} | options
        )
        assert reply.status == 201, reply.text
        return reply.json

    def start(self, file, **options):
        file = export(file) if isinstance(file, dict) else file
        self.world.now += 1
        self.world.upload(run := self.reserve(file, **options), file)
        return run["id"]

    def sync(self, file, **options):
        return self.finished(self.start(file, **options))

    def finished(self, run_id):
        self.world.run()
        return self.get(run_id)

    def get(self, run_id):
        return self.world.provider("GET", f"/syncRun/{run_id}").json

    def ask(self, run, action):
        self.world.now += 1
        return self.world.provider("POST", f"/syncRun/{run['id']}/{action}")

    def do(self, run, action):
        reply = self.ask(run, action)
        assert reply.status == 202, reply.text
        return self.finished(reply.json["id"])

    def report(self, run, *results):
        link = self.world.provider("GET", f"/syncRun/{run['id']}/report").headers["Location"]
        text = self.world.download(link)["Body"].read().decode()
        rows = csv.DictReader(io.StringIO(text, newline=""), delimiter=";")
        return [row for row in rows if not results or row["result"] in results]

    def set_serials(self, products, value="OP{}"):
        """Each owner sets its products' serial numbers."""
        for owner in (ME, OTHER):
            if own := [id_ for id_, cells in products.items() if cells["operatorId"] == owner]:
                self.world.complete(
                    equipment(*(f"{id_};serialNumber;{value.format(id_)}" for id_ in own)), who=owner
                )

    def inventory(self, ids):
        """Each product as the provider reads it, with its characteristics in no order."""
        products = {id_: self.world.provider("GET", f"/product/{id_}").json for id_ in ids}
        return {
            id_: product
            | {"characteristic": {c["name"]: c["value"] for c in product.get("characteristic", ())}}
            for id_, product in products.items()
        }


def counts(run):
    return {name: count for name, count in run["counts"].items() if count}
