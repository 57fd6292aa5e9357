"""The list of all the API's routes."""

from wholesale.api.routes import (
    endpoint,
    exports,
    history,
    inventory,
    keys,
    notifications,
    operators,
    products,
    reference,
    runs,
    search,
    submitting,
    tasks,
)

_MODULES = (
    submitting,
    tasks,
    exports,
    inventory,
    notifications,
    operators,
    keys,
    endpoint,
    products,
    runs,
    history,
    search,
    reference,
)
ROUTES = [route for module in _MODULES for route in module.ROUTES]
