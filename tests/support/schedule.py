"""One seeded run of overlapping tasks and provider writes, with everything going wrong."""

import csv
import io
import random
from contextlib import suppress

import xlsxwriter
from botocore.exceptions import ClientError

from tests.support import guarantees
from tests.support.http import BATCH, V2
from tests.support.pipeline import CONSUMERS, STREAMS, Crash
from tests.support.workbooks import HEADER
from tests.support.world import ME, OTHER, new_world
from wholesale.clock import DAY, MINUTE
from wholesale.local import samples
from wholesale.notifications.http.transport import Answer
from wholesale.tasks.running import applying, cutting

PRODUCTS = ("1", "2", "3", "4")
NAMES = ("serialNumber", "serialNumber", "serialNumber", "macAddress", "note")
VALUES = "ABC"  # So few that rows often find their value already there.
ODD_VALUES = ("=1+1", 'a;"b"', "two\nlines", "😀\uffff", "_x0041_", "a\x1bb", "a\0b")


def as_csv(header, rows):
    text = io.StringIO()
    csv.writer(text, delimiter=";").writerows([header, *rows])
    return text.getvalue()


def as_workbook(header, rows):
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True, "strings_to_formulas": False}) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate([header, *rows]):
            sheet.write_row(number, 0, row)
    return file.getvalue()


def throttled(operation):
    return ClientError({"Error": {"Code": "ThrottlingException", "Message": "slow down"}}, operation)


class Schedule:
    def __init__(self, world, seed, crowded):
        """In a crowded schedule everything is about two values of one product, and nothing is delivered."""
        self.crowded = crowded
        self.products, self.names = (PRODUCTS[:1], NAMES[2:4]) if crowded else (PRODUCTS, NAMES)
        self.world, self.random, self.history = world, random.Random(seed), []
        self.luck = random.Random(f"luck {seed}")
        self.late_files, self.tasks = [], []
        self.calm = self.only_deliveries = False
        self.lag = 0
        """For how many more actions the publisher gets nothing."""
        self.hosts, self.histories = 0, {}

    def chance(self, probability):
        return not self.calm and self.random.random() < probability

    def mishap(self, probability):
        """Drawn apart, so that what the users do does not depend on how many calls the functions make."""
        return not self.calm and self.luck.random() < probability

    def trouble(self, call, proceed):
        world, request = self.world, call.request
        writes_product = call.operation == "PutItem" and request["TableName"] == "ProductsTable"
        shares = request.get("TableName") in ("ParkedTable", "JournalTable") and call.operation != "Query"
        if len(world.running) < 3 and self.mishap(0.5 if writes_product else 0.1 if shares else 0.02):
            self.step(rival=True)  # Another function runs between two calls of this one.
        if self.mishap(0.01):
            raise Crash
        if self.mishap(0.02):
            raise throttled(call.operation)
        if call.operation == "BatchGetItem" and self.mishap(0.3):
            return self.leave_keys(request, proceed)
        if call.operation == "BatchWriteItem" and self.mishap(0.3):
            ((table, (left, *written)),) = request["RequestItems"].items()
            if written:
                proceed({"RequestItems": {table: written}})
            return {"UnprocessedItems": {table: [left]}}
        if call.operation in ("PublishBatch", "SendMessageBatch") and self.mishap(0.2):
            return self.fail_entries(request, proceed)
        reply = proceed(request)
        if self.mishap(0.01):
            raise Crash
        return reply

    def leave_keys(self, request, proceed):
        ((table, wanted),) = request["RequestItems"].items()
        left, *read = wanted["Keys"]
        reply = proceed({"RequestItems": {table: wanted | {"Keys": read}}}) if read else {"Responses": {}}
        return reply | {"UnprocessedKeys": {table: wanted | {"Keys": [left]}}}

    def fail_entries(self, request, proceed):
        field = next(name for name in request if name.endswith("Entries"))
        failed = [entry for entry in request[field] if self.mishap(0.5)]
        proceed(request | {field: [entry for entry in request[field] if entry not in failed]})
        return {"Failed": [{"Id": entry["Id"], "Code": "InternalError"} for entry in failed]}

    def step(self, rival=False):
        delivering = self.world.running[-1:] in (["notifier"], ["retrier"], ["publisher"])
        rivals = (*CONSUMERS, *STREAMS) if delivering else ("IntakeQueue", "ChunkQueue")
        held = (STREAMS if self.lag else ()) + (("IntakeQueue", "ChunkQueue") if self.only_deliveries else ())
        ready = self.world.ready()
        if steps := [step for step in ready if step[0] not in held and (not rival or step[0] in rivals)]:
            source, step = self.luck.choice(steps)
            if source in STREAMS:  # Lambda may cut a batch differently each time that it brings it.
                step(size=self.luck.choice((1, 2, 100, 100)), again=self.mishap(0.4))
            else:
                step(again=self.mishap(0.1))

    def insist(self, request):
        """As a client would: again after a crash or a 5xx."""
        while True:
            try:
                if (reply := request()).status < 500:
                    return reply
            except Crash:
                pass

    def key(self):
        return {"Idempotency-Key": str(len(self.history))}

    def put(self, product=None):
        product, owner = product or self.random.choice(self.products), OTHER if self.chance(0.15) else ME
        values = {
            name: self.random.choice(VALUES) for name in ("serialNumber", "note") if not self.chance(0.2)
        }
        self.insist(lambda: self.world.put(samples.product(product, owner, "CPE", values)))
        self.history.append(("put", product, owner, values))

    def merge(self):
        product, kind = (
            self.random.choice(self.products),
            self.random.choice(("merge", "sync", "sync", "sync")),
        )
        values = {self.random.choice(self.names): None if self.chance(0.1) else self.random.choice(VALUES)}
        self.insist(lambda: getattr(self.world, kind)(product, values))
        self.history.append((kind, product, values))

    def delete(self):
        product = self.random.choice(self.products)
        self.insist(lambda: self.world.provider("DELETE", f"/product/{product}"))
        self.history.append(("delete", product))

    def reactivate(self):
        product = self.random.choice(self.products)
        self.insist(lambda: self.world.merge(product, status="active"))
        self.history.append(("reactivate", product))

    def hand_over(self):
        product, owner = self.random.choice(self.products), self.random.choice((ME, OTHER))
        party = {"id": owner, "name": samples.OPERATORS[owner], "role": "owner"}
        left = self.insist(lambda: self.world.merge(product, relatedParty=[party])).json["characteristic"]
        self.history.append(("hand_over", product, owner, {entry["name"]: entry["value"] for entry in left}))

    def submit(self):
        pick, key = self.random.choice, self.key()
        rows = [
            (pick(self.products), pick(self.names), pick(ODD_VALUES if self.chance(0.1) else VALUES))
            for _ in range(self.random.randint(1, 2 if self.crowded else 7))
        ]
        header, who, dry_run = HEADER, OTHER if self.chance(0.1) else ME, False
        if self.chance(0.25):
            header, rows = [*HEADER, "exportedValue"], [(*row, pick(("", *VALUES))) for row in rows]
        # A NUL has a text file refused whole.
        file = (as_workbook if self.chance(0.2) or "\\x00" in repr(rows) else as_csv)(header, rows)
        if self.chance(0.5 if self.crowded else 0.3):
            task = self.insist(lambda: self.world.reserve(who=who, headers=key)).json
            self.late_files.append((task, file))
        else:
            dry_run = self.chance(0.1)
            task = self.insist(
                lambda: self.world.post(file, query=f"?dryRun={dry_run}", who=who, headers=key)
            ).json
        self.history.append(("task", who, task["id"], rows, dry_run))
        self.tasks.append((who, task["id"]))

    def undo(self):
        for who, task_id in reversed(self.tasks):
            url, key = f"{V2}/{task_id}/undo", self.key()
            reply = self.insist(
                lambda url=url, key=key, who=who: self.world.call("POST", url, headers=key, who=who)
            )
            if reply.status == 202:
                self.history.append(("undo", who, reply.json["id"], task_id))
                self.tasks.append((who, reply.json["id"]))
                return

    def cancel(self):
        if self.tasks:
            who, task_id = self.random.choice(self.tasks[-2:])
            self.insist(lambda: self.world.call("POST", f"{V2}/{task_id}/cancel", who=who))

    def replay(self):
        self.insist(lambda: self.world.replay(self.world.now - self.random.choice((0, 500, 5000))))

    def read_feed(self):
        with suppress(Crash):
            self.world.feed()

    def retry(self):
        self.insist(lambda: self.world.call("POST", f"{BATCH}/notification/retry"))

    def move_endpoint(self, operator=ME):
        self.hosts += 1
        url = f"https://host{self.hosts}.example.com/{operator}"
        self.insist(lambda: self.world.put_operator(operator, notificationUrl=url))

    def remove_url_for_a_moment(self):
        """No task runs meanwhile, as a change that is made without a URL is not owed."""
        self.world.now += 1
        self.only_deliveries = True
        self.insist(lambda: self.world.put_operator(ME, notificationUrl=None))
        for _ in range(5):
            self.step()
        self.move_endpoint()
        self.only_deliveries = False

    def hold_up_the_publisher(self):
        self.lag = 5
        self.read_histories()

    def read_histories(self):
        """However far the publisher lags, what history has once shown stays in it."""
        self.calm = True
        for product in self.products[:2]:
            seen, now = self.histories.get(product, []), self.world.history(product, "provider")
            assert now[len(now) - len(seen) :] == seen, "history has lost a change"
            self.histories[product] = now
        self.calm = False

    def answer(self, outages, retry_after):
        return Answer(503, "HTTP 503", retry_after) if self.mishap(outages) else Answer(204)

    def play(self):
        world = self.world
        self.calm = True
        for operator in (ME, OTHER) if self.crowded else ():
            world.put_operator(operator, notificationUrl=None)
        for product in self.products:
            self.put(product)
        self.calm, world.hook = False, self.trouble
        outages, retry_after = self.random.choice((0.15, 0.15, 0.9)), self.random.choice((0, 0, DAY))
        world.endpoint = lambda *_: self.answer(outages, retry_after)
        actions = [self.submit] * 9 + [self.put] * 2 + [self.undo] * 3 + [self.merge] * 4
        actions += [self.delete, self.reactivate, self.hand_over, self.cancel]
        actions += [self.replay, self.read_feed, self.retry, self.move_endpoint]
        actions += [self.remove_url_for_a_moment, self.hold_up_the_publisher]
        if self.crowded:
            actions = [self.submit] * 12 + [self.merge] * 8 + [self.undo, self.put] * 2
            actions += [self.delete, self.reactivate, self.hand_over]
        for _ in range(12 if self.crowded else 14):
            self.random.choice(actions)()
            if self.lag:
                world.now, self.lag = world.now + 2 * MINUTE, self.lag - 1
                if not self.lag:
                    self.read_histories()
            for _ in range(self.random.choice((0, 8) if self.crowded else (0, 0, 0, 2, 8))):
                self.step()
            if self.late_files and self.chance(0.3):
                world.upload(*self.late_files.pop())
            if self.chance(0.1):
                world.now += self.random.choice((10, 400, 1000))
                world.sweep()
        self.lag = 0
        for late in self.late_files:
            world.upload(*late)
        for _ in range(40):
            self.step()
        self.calm = True
        if retry_after and not self.crowded:
            for operator in (ME, OTHER):
                self.move_endpoint(operator)
            world.wait(10 * MINUTE, sweep_every=5 * MINUTE)
            assert world.undelivered(ME) + world.undelivered(OTHER) == [], "an old Retry-After is waited out"
        guarantees.settle(world)
        guarantees.check(world, self.history, delivered=not self.crowded)


def run_schedule(seed, crowded=False):
    with new_world() as world:
        world.patch.setattr(cutting, "CHUNK_ROWS", 4)
        world.patch.setattr(applying, "PRODUCTS_AT_ONCE", 2)
        Schedule(world, seed, crowded).play()
