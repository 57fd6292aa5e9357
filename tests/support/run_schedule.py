"""One seeded schedule of sync runs, their undos and operators' tasks, with everything going wrong.

The tables' stream says what was really written, and each run's report and undo are checked against it.
"""

from collections import defaultdict
from itertools import groupby

from tests.support import guarantees
from tests.support.http import equipment
from tests.support.runs import Runs, changed, export, order_system
from tests.support.schedule import Schedule
from tests.support.world import ME, OTHER, new_world
from wholesale.aws.table import decode
from wholesale.inventory.record import ProductRecord
from wholesale.sync.runs import brake, cutting, worker

PRODUCTS = order_system(4)
MISTAKES = (
    {"char.serialNumber": "X"},
    {"char.serialNumber": "Y", "char.macAddress": "Z"},
    {"operatorId": ME},
    {"status": "terminated"},
    {},
)


def product_writes(world):
    """Each write of a product, as the record before it and the record after it."""
    for record in world.writes:
        old, new = (decode(record["dynamodb"].get(name, {})) for name in ("OldImage", "NewImage"))
        if "body" in new:
            yield ProductRecord.from_item(old) if old else None, ProductRecord.from_item(new)


def fields_of(record):
    return record.values | {"operatorId": record.owner, "status": record.body["status"]}


def state_of(record):
    """What an undo must put back: the fields, and whose each value is."""
    own = {name: record.state_of(name).latest_provider_values.own for name in record.values}
    return fields_of(record), own


def check_runs(runs):
    world, by_run, by_product = runs.world, defaultdict(dict), defaultdict(list)
    for old, new in (writes := list(product_writes(world))):
        by_product[new.id].append(new)
        if new.author.run_id:
            assert new.id not in by_run[str(new.author.run_id)], "a run wrote a product twice"
            by_run[str(new.author.run_id)][new.id] = old, new
    turns = [run_id for run_id, _ in groupby(new.author.run_id for _, new in writes if new.author.run_id)]
    assert len(turns) == len(set(turns)), "two runs wrote at once"
    for run in world.provider("GET", "/syncRun").json:
        assert run["state"] in ("done", "held", "rejected"), "a run has not ended"
        if run["state"] != "done" or run["dryRun"]:
            assert not by_run[run["id"]], "a run wrote although it says that it did not"
            continue
        _check_report(runs, run, by_run[run["id"]])
        if "undoOf" in run and "description" not in run:
            _check_undo(by_run[run["undoOf"]], by_run[run["id"]], by_product, int(run["id"]))
        elif run["brake"]:
            _check_brake(run, by_run[run["id"]], runs)


def _check_report(runs, run, written):
    really = {
        (id_, name, before.get(name, ""), after.get(name, ""))
        for id_, (old, new) in written.items()
        if old
        for before, after in [(fields_of(old), fields_of(new))]
        for name in before | after
        if before.get(name) != after.get(name)
    }
    rows = [row for row in runs.report(run, "changed", "overwritten") if row["name"] != "terminationDate"]
    reported = {(row["productId"], row["name"], row["from"], row["to"]) for row in rows}
    assert reported == really, "the report is not true"
    assert run["counts"]["updated"] == len({id_ for id_, *_ in really})
    assert run["counts"]["created"] == sum(old is None for old, _ in written.values())


def _check_undo(written, put_back, by_product, undo_id):
    """It checks the products that nobody else wrote between the run and its undo."""
    for id_, (old, new) in written.items():
        following = next((record for record in by_product[id_] if record.version == new.version + 1), None)
        assert following, "the undo left a product out"
        if old and following.author.run_id == undo_id:
            assert state_of(put_back[id_][1]) == state_of(old), "the undo is not whole"


def _check_brake(run, written, runs):
    ended = sum(
        bool(old and old.owner == ME and old.active and not new.active) for old, new in written.values()
    )
    assert ended <= brake.ALWAYS_ALLOWED or run["id"] in runs.released, "the brake let a run through"


class RunSchedule(Schedule):
    def __init__(self, world, seed):
        super().__init__(world, seed, crowded=False)
        self.runs = Runs(world)

    def start(self):
        pick = self.random.choice
        file = changed(PRODUCTS, pick(MISTAKES), pick((None, None, ["100", "101"])))
        options = {"brake": self.chance(0.5), "dryRun": self.chance(0.1)}
        if self.chance(0.2):
            file, options = dict(list(file.items())[1:]), options | {"missing": "terminate"}
        described = {"fileName": "night.csv", "size": len(text := export(file))} | options
        self.world.upload(self.insist(lambda: self.world.provider("POST", "/syncRun", described)).json, text)

    def ask(self, action, state):
        listed = self.insist(lambda: self.world.provider("GET", "/syncRun")).json
        if run := next((run for run in listed if run["state"] == state and run["id"] != "1"), None):
            self.runs.released |= {run["id"]} if action == "apply" else set()
            self.insist(lambda: self.runs.ask(run, action))

    def submit(self):
        product, key = self.random.choice(list(PRODUCTS)), {"Idempotency-Key": str(self.world.now)}
        file = equipment(f"{product};serialNumber;{self.random.choice('ABX')}")
        self.insist(lambda: self.world.post(file, who=PRODUCTS[product]["operatorId"], headers=key))

    def play(self):
        world = self.world
        for operator in (ME, OTHER):
            world.put_operator(operator, notificationUrl=None)
        self.runs.sync(PRODUCTS)
        self.runs.set_serials(PRODUCTS)
        world.hook = self.trouble
        actions = [self.start] * 4 + [self.submit] * 2 + [lambda: self.ask("undo", "done")] * 4
        actions += [lambda: self.ask("apply", "held"), lambda: self.ask("cancel", "inprogress")]
        for _ in range(9):
            world.now += 1
            self.random.choice(actions)()
            for _ in range(self.random.choice((0, 3, 20, 20))):
                self.step()
            if self.chance(0.4):
                world.now += 1000
                world.sweep()
        self.calm = True
        guarantees.settle(world)
        check_runs(self.runs)


def in_small_steps(world):
    """Makes a few products take several chunks and batches, and makes two terminations too many."""
    world.patch.setattr(cutting, "CHUNK_LINES", 3)
    world.patch.setattr(worker, "WRITTEN_AT_ONCE", 2)
    world.patch.setattr(brake, "ALWAYS_ALLOWED", 1)
    world.patch.setattr(brake, "ALL_MAY_GO", 1)


def play_runs(seed):
    with new_world() as world:
        in_small_steps(world)
        RunSchedule(world, seed).play()
