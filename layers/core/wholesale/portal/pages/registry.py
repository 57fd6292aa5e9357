"""The routes of all the pages and forms that need a session."""

from wholesale.portal.pages import (
    endpoint,
    events,
    exports,
    keys,
    links,
    operators,
    overview,
    products,
    runs,
    task,
    task_lists,
    uploads,
)

_MODULES = (
    uploads,
    task,
    task_lists,
    exports,
    products,
    links,
    events,
    endpoint,
    keys,
    overview,
    operators,
    runs,
)
ROUTES = [route for module in _MODULES for route in module.ROUTES]
