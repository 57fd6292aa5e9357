"""What an edge may call. The API and the portal get this, and never the wiring."""

from collections.abc import Callable
from dataclasses import dataclass

from wholesale.accounts.access import Access
from wholesale.accounts.endpoints import Endpoints
from wholesale.accounts.keys import Keyring
from wholesale.accounts.operators import Accounts
from wholesale.accounts.sessions import Sessions
from wholesale.aws.bucket import Bucket
from wholesale.exports.forms import Forms
from wholesale.exports.inventory import Exporter
from wholesale.inventory.lookup import Lookup
from wholesale.inventory.store import Products
from wholesale.journal.feed import Feed
from wholesale.journal.history import History
from wholesale.notifications.retrier import Retrier
from wholesale.notifications.undelivered import Undelivered
from wholesale.operators.store import Operators
from wholesale.priority.allowance import Allowances
from wholesale.priority.store import PrioritySets
from wholesale.provider.writer import Writer
from wholesale.search.finder import Finder
from wholesale.tasks.listing import Listing
from wholesale.tasks.reports.preview import Previews
from wholesale.tasks.requests import Requests
from wholesale.tasks.store import Tasks
from wholesale.tasks.submitting import Submitter


@dataclass(frozen=True)
class UseCases:
    access: Access
    accounts: Accounts
    allowances: Allowances
    endpoints: Endpoints
    exporter: Exporter
    feed: Feed
    finder: Finder
    forms: Forms
    history: History
    keyring: Keyring
    listing: Listing
    lookup: Lookup
    previews: Previews
    requests: Requests
    retrier: Retrier
    sessions: Sessions
    submitter: Submitter
    undelivered: Undelivered
    writer: Callable[..., Writer]
    """Takes a `Writer`'s options."""

    # Where a use case would only pass a read on, an edge asks the store. It never writes to one.
    files: Bucket
    operators: Operators
    priority: PrioritySets
    products: Products
    tasks: Tasks
