"""The use cases that the API and the portal may call. They are given these, and never import services.py."""

from collections.abc import Callable
from dataclasses import dataclass

from wholesale.accounts.access import Access
from wholesale.accounts.endpoints import EndpointManager
from wholesale.accounts.keys import KeyManager
from wholesale.accounts.operators import OperatorManager
from wholesale.accounts.sessions import Sessions
from wholesale.aws.bucket import Bucket
from wholesale.exports.inventory import Exporter
from wholesale.exports.report_variants import ReportVariants
from wholesale.inventory.lookup import Lookup
from wholesale.inventory.store import ProductStore
from wholesale.journal.feed import Feed
from wholesale.journal.history import History
from wholesale.notifications.retrier import Retrier
from wholesale.notifications.undelivered import Undelivered
from wholesale.operators.store import OperatorStore
from wholesale.priority.allowance import Allowances
from wholesale.priority.store import PrioritySetStore
from wholesale.provider.writer import ProductWriter
from wholesale.search.finder import Finder
from wholesale.sync.runs.report import RunReports
from wholesale.sync.runs.requests import RunRequests
from wholesale.tasks.listing import TaskFinder
from wholesale.tasks.reports.preview import Previews
from wholesale.tasks.requests import TaskRequests
from wholesale.tasks.store import TaskStore
from wholesale.tasks.submitting import Submitter


@dataclass(frozen=True)
class UseCases:
    access: Access
    operator_manager: OperatorManager
    allowances: Allowances
    endpoint_manager: EndpointManager
    exporter: Exporter
    feed: Feed
    product_finder: Finder
    variants: ReportVariants
    history: History
    key_manager: KeyManager
    task_finder: TaskFinder
    lookup: Lookup
    previews: Previews
    requests: TaskRequests
    retrier: Retrier
    run_reports: RunReports
    run_requests: RunRequests
    sessions: Sessions
    submitter: Submitter
    undelivered: Undelivered
    writer: Callable[..., ProductWriter]
    """Makes a `ProductWriter` with the given options."""

    # Where a use case would only pass a read on, an edge asks the store. It never writes to one.
    files: Bucket
    operators: OperatorStore
    priority: PrioritySetStore
    products: ProductStore
    tasks: TaskStore
