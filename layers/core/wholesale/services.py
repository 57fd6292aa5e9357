"""Builds every store, queue and use case from the settings. Only the handlers import this."""

import gc
import os
from functools import cache, partial

from wholesale.accounts.access import Access
from wholesale.accounts.endpoints import EndpointManager
from wholesale.accounts.keys import KeyManager
from wholesale.accounts.operators import OperatorManager
from wholesale.accounts.sessions import Sessions
from wholesale.aws.bucket import Bucket
from wholesale.aws.messaging import Queue, Topic
from wholesale.aws.table import Table
from wholesale.consumers import Consumer
from wholesale.exports.inventory import Exporter
from wholesale.exports.jobs import ExportJobs
from wholesale.exports.report_variants import ReportVariants
from wholesale.exports.store import ExportStore
from wholesale.files.layout import EQUIPMENT, PRIORITY_LINKS
from wholesale.inventory.lookup import Lookup
from wholesale.inventory.policy import Policy
from wholesale.inventory.product import LINK
from wholesale.inventory.store import ProductStore
from wholesale.journal.feed import Feed
from wholesale.journal.history import History
from wholesale.journal.store import Journal
from wholesale.notifications.first_attempts import FirstAttempts
from wholesale.notifications.lane_runner import LaneRunner
from wholesale.notifications.lanes import Lanes
from wholesale.notifications.notifier import Notifier
from wholesale.notifications.parking import ParkedEventStore
from wholesale.notifications.publications import Publications
from wholesale.notifications.publisher import Publisher
from wholesale.notifications.retrier import Retrier
from wholesale.notifications.undelivered import Undelivered
from wholesale.notifications.webhooks import WebhookSender
from wholesale.operators.keys import KeyStore
from wholesale.operators.store import OperatorStore
from wholesale.priority.allowance import Allowances
from wholesale.priority.store import PrioritySetStore
from wholesale.provider.writer import ProductWriter
from wholesale.search.finder import Finder
from wholesale.search.index import SearchIndex
from wholesale.search.terms import Searchable
from wholesale.settings import Settings
from wholesale.sweeper import Sweeper
from wholesale.sync.runs.cutting import RunCutter
from wholesale.sync.runs.gathering import RunGatherer
from wholesale.sync.runs.order import RunOrder
from wholesale.sync.runs.processor import RunProcessor
from wholesale.sync.runs.report import RunReports
from wholesale.sync.runs.requests import RunRequests
from wholesale.sync.runs.store import RunStore
from wholesale.sync.runs.watch import RunWatch
from wholesale.sync.runs.worker import RunWorker
from wholesale.tasks.listing import TaskFinder
from wholesale.tasks.reports.preview import Previews
from wholesale.tasks.reports.writing import ReportWriter
from wholesale.tasks.requests import TaskRequests
from wholesale.tasks.running.applying import Applier
from wholesale.tasks.running.chunks import ChunkRunner
from wholesale.tasks.running.equipment import EquipmentTasks
from wholesale.tasks.running.gathering import Gatherer
from wholesale.tasks.running.links import LinksTasks
from wholesale.tasks.running.processor import Processor, TaskKind
from wholesale.tasks.store import TaskStore
from wholesale.tasks.submitting import Submitter
from wholesale.tasks.views import Retention
from wholesale.use_cases import UseCases


class Services:
    """Everything that a function needs. Building it does not call AWS, as clients are made on first use."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self._wire_stores(settings)
        self._wire_tasks(settings)
        self._wire_exports(settings)
        self._wire_notifications(settings)
        self._wire_runs(settings)
        self.intake_consumer = Consumer(self.intake, self.processor.on_message, self.run_processor.on_message)
        self.chunk_consumer = Consumer(self.chunks.queue, self.chunks.on_message, self.run_worker.on_message)
        self.export_consumer = Consumer(self.jobs.queue, self.jobs.on_message, self.run_reports.on_message)
        watch = RunWatch(self.runs, self.intake, settings.sync_expected_hours)
        self.sweeper = Sweeper(self.tasks, self.intake, self.operators, self.parking, self.retrier, watch)
        self.use_cases = self._use_cases(settings)

    def _wire_stores(self, settings: Settings) -> None:
        self.policy = Policy(
            settings.addable_characteristics,
            settings.protected_characteristics,
            settings.editable_characteristics,
        )
        self.files = Bucket(settings.files_bucket)
        self.retention = Retention(self.files, settings.retention_days)
        self.operators = OperatorStore(Table(settings.operators_table))
        self.keys = KeyStore(Table(settings.operators_table))
        self.products = ProductStore(Table(settings.products_table), Table(settings.links_table))
        self.priority = PrioritySetStore(Table(settings.links_table), self.files)
        self.tasks = TaskStore(Table(settings.tasks_table), settings.retention_days)
        self.parking = ParkedEventStore(Table(settings.parked_table))
        self.journal = Journal(Table(settings.journal_table), self.files, settings.journal_days)
        self.lanes = Lanes(Table(settings.parked_table), Topic(settings.events_topic))
        self.index = SearchIndex(
            Table(settings.search_table), Searchable(settings.searchable_characteristics)
        )
        self.runs = RunStore(Table(settings.tasks_table), settings.retention_days)
        self.intake = Queue(settings.intake_queue)
        self.writer = partial(ProductWriter, self.products, self.tasks, self.operators, self.policy)

    def _wire_tasks(self, settings: Settings) -> None:
        tasks, files, products = self.tasks, self.files, self.products
        applier, reports = Applier(tasks, products, self.policy), ReportWriter(files, settings.retention_days)
        self.allowances = Allowances(self.operators, products, self.priority)
        self.chunks = ChunkRunner(tasks, files, Queue(settings.chunk_queue), self.intake, applier)
        kinds: dict[str, TaskKind] = {
            EQUIPMENT.table_type: EquipmentTasks(
                tasks, files, self.chunks, Gatherer(files, applier, reports)
            ),
            PRIORITY_LINKS.table_type: LinksTasks(
                tasks, files, self.priority, self.allowances, products, reports, settings.priority_agreement
            ),
        }
        self.processor = Processor(tasks, files, self.intake, kinds)

    def _wire_exports(self, settings: Settings) -> None:
        queue, self.exports = Queue(settings.export_queue), ExportStore(Table(settings.tasks_table))
        self.variants = ReportVariants(self.files, queue)
        self.exporter = Exporter(self.exports, self.products, self.policy, self.files, queue, self.retention)
        self.jobs = ExportJobs(queue, self.tasks, self.exports, self.exporter, self.variants)

    def _wire_runs(self, settings: Settings) -> None:
        runs, files, products = self.runs, self.files, self.products
        self.run_order = RunOrder(runs, files)
        self.run_reports = RunReports(runs, files, self.jobs.queue)
        self.run_worker = RunWorker(runs, files, self.intake, self.writer)
        known_names = (
            LINK,
            *settings.addable_characteristics,
            *settings.protected_characteristics,
            *settings.editable_characteristics,
            *settings.searchable_characteristics,
        )
        self.run_processor = RunProcessor(
            runs=runs,
            order=self.run_order,
            cutter=RunCutter(files, products, self.operators, known_names),
            worker=self.run_worker,
            gatherer=RunGatherer(runs, files, products, self.run_reports),
            products=products,
            operators=self.operators,
            keys=self.keys,
            intake=self.intake,
            chunk_queue=self.chunks.queue,
            retention_days=settings.retention_days,
        )

    def _wire_notifications(self, settings: Settings) -> None:
        sender = WebhookSender(self.retention, settings.allow_private_endpoints)
        retries = Queue(settings.retry_queue)
        queues = {
            "task": (settings.task_lane_queue, settings.task_events_queue),
            "product": (settings.product_lane_queue, settings.product_events_queue),
        }
        kinds = {
            kind: (Queue(lanes), LaneRunner(self.journal, self.lanes, Queue(single)))
            for kind, (lanes, single) in queues.items()
        }
        publications = Publications(self.products, self.tasks, self.index)
        failures = Bucket(settings.stream_failures_bucket)
        self.publisher = Publisher(
            self.operators, self.journal, self.lanes, self.index, publications, failures
        )
        self.retrier = Retrier(self.operators, self.parking, retries, sender, self.lanes, self.journal)
        first_attempts = partial(FirstAttempts, self.operators, self.parking, retries, sender)
        self.notifier = Notifier(self.retrier, first_attempts, kinds)

    def _use_cases(self, settings: Settings) -> UseCases:
        requests = TaskRequests(self.tasks, self.files, self.intake, self.keys)
        access = Access(self.keys, self.operators)
        return UseCases(
            access=access,
            operator_manager=OperatorManager(self.operators, self.retrier, settings.allow_private_endpoints),
            allowances=self.allowances,
            endpoint_manager=EndpointManager(self.operators, self.retrier),
            exporter=self.exporter,
            feed=Feed(self.journal, self.retention),
            product_finder=Finder(self.products, self.operators, self.index),
            variants=self.variants,
            history=History(self.products, self.journal),
            key_manager=KeyManager(self.keys, self.operators, requests),
            task_finder=TaskFinder(self.tasks, self.operators, self.retention),
            lookup=Lookup(self.products, self.policy),
            previews=Previews(self.files),
            requests=requests,
            retrier=self.retrier,
            sessions=Sessions(Table(settings.operators_table), access),
            submitter=Submitter(self.operators, requests),
            undelivered=Undelivered(self.operators, self.parking, self.lanes, self.journal),
            run_reports=self.run_reports,
            run_requests=RunRequests(self.runs, self.run_order, self.products, self.retention, self.intake),
            writer=self.writer,
            files=self.files,
            operators=self.operators,
            priority=self.priority,
            products=self.products,
            tasks=self.tasks,
        )


@cache
def services() -> Services:
    # Rows hold no cycles, and at its usual pace the collector spends a quarter of a large task on them.
    gc.set_threshold(50_000)
    return Services(Settings.model_validate(dict(os.environ)))
