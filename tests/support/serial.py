"""The inventory as it would be if everything ran one at a time."""

from collections import defaultdict
from copy import copy

ADDABLE = ("modelCode", "serialNumber", "macAddress")


class Product:
    """One tenure of one product."""

    def __init__(self, owner):
        self.owner, self.active = owner, True
        self.values, self.word, self.echo = {}, {}, {}
        self.changes = defaultdict(list)
        """For each name, who has changed it."""

    def set(self, name, value, by):
        if value != self.values.get(name):
            self.changes[name].append(by)
        self.values = {n: v for n, v in (self.values | {name: value}).items() if v is not None}

    def is_operators(self, name):
        return name in self.values and self.values[name] != self.word.get(name)

    def state(self, name, value):
        if self.is_operators(name) and value == self.values[name]:
            self.echo[name] = value
        else:
            self.word[name], self.echo[name] = value, None
            self.set(name, value, "provider")

    def sync(self, name, value):
        if value == self.word.get(name):
            self.echo[name] = None
        elif value is not None and value == self.echo.get(name):
            return
        elif self.is_operators(name) and self.word.get(name) is None and value != self.values[name]:
            self.word[name], self.echo[name] = value, None
        else:
            self.state(name, value)


class Serial:
    def __init__(self):
        self.products = {}

    def put(self, product_id, owner, values):
        product = self.products.get(product_id)
        if not product or product.owner != owner:
            self.products[product_id] = Product(owner)
        product = self.reactivate(product_id)
        for name in {*values, *product.values, *product.word}:
            product.state(name, values.get(name))

    def reactivate(self, product_id):
        """It keeps its values and whose they are. It is another object, as an undo does not reach across."""
        if not self.products[product_id].active:
            self.products[product_id] = copy(self.products[product_id])
            self.products[product_id].active = True
        return self.products[product_id]

    def hand_over(self, product_id, owner, left):
        """By a merge. `left` is what the service left, as an overtaken row may have removed a value too."""
        old = self.products[product_id]
        if old.owner != owner:
            providers = {name: value for name, value in old.values.items() if not old.is_operators(name)}
            assert left.items() <= providers.items(), "not the serial result: the new owner keeps a value"
            self.put(product_id, owner, left)
            self.products[product_id].active = old.active

    def merge(self, product_id, values):
        for name, value in values.items():
            self.products[product_id].state(name, value)

    def sync(self, product_id, values):
        for name, value in values.items():
            self.products[product_id].sync(name, value)

    def delete(self, product_id):
        self.products[product_id].active = False

    def allows(self, operator, product_id, name):
        product = self.products.get(product_id)
        mine = product and product.owner == operator and product.active
        return bool(mine) and (name in ADDABLE or name in product.values)
