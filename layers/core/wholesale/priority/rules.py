"""Decides when a set of priority links may replace the last, and which links may be in it."""

import calendar
from datetime import datetime
from decimal import Decimal

from wholesale import clock
from wholesale.inventory.record import ProductRecord
from wholesale.messages import row_fault

MOST_LINKS = 1_500_000
"""A set may have this many different links, which one invocation can check within its time and memory."""

NOT_OWNED = row_fault("łącze nie należy do danego OA")
NO_SERVICE = row_fault("Na wskazanym ID łącza nie ma takiej aktywnej usługi")
OTHER_AGREEMENT = row_fault("łącze jest w innej umowie niż „{agreement}”")


def next_update_allowed(last_update: int) -> int:
    """Returns the same time of day in Warsaw one calendar month on, or on that month's last day."""
    local = datetime.fromtimestamp(last_update, clock.warsaw())
    year, month = (local.year + 1, 1) if local.month == 12 else (local.year, local.month + 1)
    day = min(local.day, calendar.monthrange(year, month)[1])
    return int(local.replace(year=year, month=month, day=day).timestamp())


def most_links(active_access_products: int, percent: Decimal) -> int:
    return int(active_access_products * percent // 100)


def ownership_fault(access: ProductRecord | None, operator: str) -> str:
    return NO_SERVICE if access is None else NOT_OWNED if access.owner != operator else ""


def link_fault(access: ProductRecord | None, operator: str, agreement: str) -> str:
    elsewhere = access is not None and access.body.get("agreement", agreement) != agreement
    return ownership_fault(access, operator) or (
        OTHER_AGREEMENT.format(agreement=agreement) if elsewhere else ""
    )
