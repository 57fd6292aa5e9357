"""The wiring: every store and queue, made from the settings."""

import os
from functools import cache

from wholesale.aws.bucket import Bucket
from wholesale.aws.messaging import Queue, Topic
from wholesale.aws.table import Table
from wholesale.inventory.policy import Policy
from wholesale.inventory.store import Products
from wholesale.notifications.parking import Parking
from wholesale.operators.keys import Keys
from wholesale.operators.store import Operators
from wholesale.priority.store import PrioritySets
from wholesale.settings import Settings
from wholesale.tasks.store import Tasks


class Services:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.policy = Policy(settings.addable_characteristics, settings.protected_characteristics)
        self.files = Bucket(settings.files_bucket)
        self.operators = Operators(Table(settings.operators_table))
        self.keys = Keys(Table(settings.operators_table))
        self.products = Products(Table(settings.products_table), Table(settings.links_table))
        self.priority = PrioritySets(Table(settings.links_table), self.files)
        self.tasks = Tasks(Table(settings.tasks_table))
        self.parking = Parking(Table(settings.parked_table))
        self.intake = Queue(settings.intake_queue)
        self.chunks = Queue(settings.chunk_queue)
        self.retries = Queue(settings.retry_queue)
        self.topic = Topic(settings.events_topic)


@cache
def services() -> Services:
    return Services(Settings.model_validate(dict(os.environ)))
