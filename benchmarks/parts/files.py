"""The files that ask most of the processor's time and memory for their number of rows."""

from benchmarks import data, workbooks
from benchmarks.figures import MILLION, runs_table, scaled
from benchmarks.parts.large_task import pretend_workers, reported
from benchmarks.rig import rig
from wholesale.files.xlsx.writer import MAX_SHEET_ROWS


def both_steps(name, write, rows, failed):
    with rig() as running:
        running.stock(rows)
        running.upload(write(running.aws.object("file")))
        cutting = running.receive("IntakeQueue")
        pretend_workers(running)
        return {f"{name}: cutting": cutting, f"{name}: reporting": reported(running, rows, failed)}


def one_product(rows):
    """It makes one chunk, which the processor applies itself."""
    with rig() as running:
        running.stock(1)
        lines = (f"{data.FIRST_ID};serialNumber;N{number}" for number in range(rows))
        running.upload(data.write_file(running.aws.object("file"), lines))
        run, task = running.receive("IntakeQueue"), running.task()
        assert (task.state, task.total, task.changed_products) == ("done", rows, 1), task
        return {f"{rows:,} rows of one product: the whole task": run}


def main():
    sheet, long = scaled(MAX_SHEET_ROWS) - 1, scaled(500_000)
    values = (f"{data.FIRST_ID + number};serialNumber;{number:02000}" for number in range(long))
    runs = both_steps(
        f"A sheet of {sheet + 1:,} rows", lambda path: workbooks.write(path, sheet), sheet, data.bad(sheet)
    )
    runs |= both_steps(
        "The same with merged cells in every row",
        lambda path: workbooks.write(path, sheet, merged=True),
        sheet,
        data.bad(sheet),
    )
    runs |= both_steps(
        f"{long:,} values of 2,000 characters", lambda path: data.write_file(path, values), long, 0
    )
    runs_table("The processor on", runs | one_product(scaled(MILLION)))
