"""The exporter function makes the export, or the variant of a report, that each message names."""

from contextlib import suppress
from dataclasses import dataclass

from wholesale.aws.lease import Held
from wholesale.aws.messaging import Queue
from wholesale.exports.inventory import Exporter
from wholesale.exports.report_variants import ReportVariant, ReportVariants
from wholesale.exports.store import ExportStore
from wholesale.stored import Item
from wholesale.tasks.store import TaskStore
from wholesale.telemetry import count, logger

MOST_FAILURES = 4


@dataclass(frozen=True)
class ExportJobs:
    queue: Queue
    tasks: TaskStore
    exports: ExportStore
    exporter: Exporter
    variants: ReportVariants

    def on_message(self, body: Item, deadline: int) -> None:
        logger.append_keys(operator_id=body["operator"])
        (self._export if "export" in body else self._variant)(body, deadline)

    def _export(self, message: Item, deadline: int) -> None:
        with self.exports.hold(message["operator"], message["export"], deadline) as lease:
            export = self.exports.get(message["operator"], message["export"])
            if export.ended:
                return
            if lease.failures >= MOST_FAILURES:
                logger.error("Giving up on an export", failures=lease.failures)
                count("GivenUp")
                self.exporter.give_up(export)
            elif not self.exporter.advance(export):
                self.queue.send(message)  # Each invocation reads further, so the chain ends.

    def _variant(self, message: Item, deadline: int) -> None:
        """Makes a variant of a report.

        Each poll sends a message, so one that finds the lease held is dropped.
        """
        task, variant = self.tasks.get(message["operator"], message["task"]), ReportVariant(*message["form"])
        with suppress(Held), self.exports.hold(task.operator, variant.key(task), deadline):
            if not self.variants.files.exists(variant.key(task)):
                self.variants.make(task, variant)
