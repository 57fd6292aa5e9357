"""`make bench`: every figure in docs/performance.md but the full-stack run. Needs Linux and 8 GB of disk."""

import os
import platform

from benchmarks import bill, data, timing
from benchmarks.rig import rig

MILLION = 1_000_000
BILLED_ROWS = 40_000


def show(measure, figure, target=""):
    print(f"{measure:<58} {figure}{f'  (target: {target})' if target else ''}", flush=True)


def main():
    show("machine", f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    ours, libraries = timing.import_times()
    show(
        "api import",
        f"{ours / libraries:.2f} x ({ours * 1000:.0f} ms against {libraries * 1000:.0f})",
        "1.25 x",
    )
    ours, bare = timing.reading_against_csv(MILLION)
    show(
        "read, check and cut 1,000,000 rows", f"{ours / bare:.1f} x ({ours:.2f} s against {bare:.2f})", "12 x"
    )

    with rig() as running:
        for body, run in timing.api_runs(running).items():
            show(f"api, {body}", f"{run.wall:.2f} s, {run.megabytes:.0f} MB", "29 s, 300 MB")
        baseline = timing.baseline_rows_a_second(running)
        million, chunk_rows = timing.large_task(running, timing.good_and_bad(MILLION))
        speed = chunk_rows / million["worker"].wall
        show(
            "one worker",
            f"{speed / baseline:.1f} x ({speed:.0f} rows a second against {baseline:.0f})",
            "10 x",
        )
        notifying = timing.notification_runs(running)
        tasks = {
            "1,000,000 rows": million,
            "10,000,000 rows": timing.large_task(running, timing.good_and_bad(10 * MILLION))[0],
            "a full batch": notifying,
        }
        long_values = (f"{data.FIRST_ID + number};serialNumber;{number:02000}" for number in range(525_000))
        tasks["1 GiB of long values"] = timing.large_task(running, long_values)[0]
        one_product = (f"{data.FIRST_ID};serialNumber;N{number}" for number in range(10 * MILLION))
        tasks["10,000,000 rows of one product"] = timing.one_chunk_task(running, one_product)
        tasks["1,000,000 rows"] |= timing.links_task(running, MILLION)
        tasks["10,000,000 rows"] |= timing.links_task(running, 10 * MILLION)
        for size, runs in tasks.items():
            for name, run in runs.items():
                show(f"{name}, {size}", f"{run.wall:.2f} s, {run.megabytes:.0f} MB", "300 MB")

    used, again = bill.usage(BILLED_ROWS)
    show("write units per changed product", f"{used['write units'] / used['changed']:.3f}", "1.05")
    show("product writes for a file that changes nothing", again["product writes"], "0")
    used["Lambda GB-seconds"] = (
        sum(bill.gigabyte_seconds("processor", million[step]) for step in ("cutting", "reporting"))
        * BILLED_ROWS
        / MILLION
        + bill.gigabyte_seconds("worker", million["worker"]) * BILLED_ROWS / chunk_rows
        + sum(bill.gigabyte_seconds(name, run) * used[f"{name} runs"] for name, run in notifying.items())
    )
    costs = bill.per_million(used)
    show("USD per million changed products", f"{sum(costs.values()):.2f}", "2.25")
    for name, cost in costs.items():
        show(f"  {name}", f"{cost:.3f}")


if __name__ == "__main__":
    main()
