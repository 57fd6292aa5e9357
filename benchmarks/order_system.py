"""A provider's whole inventory and its nightly export: links, each with a device, of five operators.

The first hundred products are made by the real handlers. Every later hundred is a copy with other ids.
"""

import json
from itertools import chain

from wholesale.aws.table import decode
from wholesale.local import samples
from wholesale.sync.columns import as_columns

BLOCK = 100
OWNERS = [samples.OPERATOR] * 40 + ["60"] * 20 + ["61"] * 20 + ["62"] * 10 + ["63"] * 10
"""The owner of each product in a block. The even products are links, and the odd ones their devices."""
SET_BY_OPERATOR = range(1, 20, 2)
"""The devices in a block whose serial number the operator has replaced, which the export does not know."""


def product_id(number):
    return f"3151{number:08}"


_FIRST = product_id(0)[:-2]


def _in_block(text, block):
    return text.replace(_FIRST, product_id(block * BLOCK)[:-2])


def _product(number, changed):
    id_, owner = product_id(number), OWNERS[number]
    if number % 2 == 0:
        link = samples.access(id_, owner)
        return link | {"productOffering": {"id": "ACCESS_1G", "name": "ACCESS_1G"}} if changed else link
    values = {"modelCode": "ONTHG8010H", "serialNumber": f"{'NEW' if changed else 'OLD'}{id_}"}
    relies_on = [{"type": "RELIES_ON", "product": {"id": product_id(number - 1)}}]
    return samples.product(id_, owner, "CPE", values, productRelationship=relies_on)


_COLUMNS = list(as_columns(_product(0, False)) | as_columns(_product(1, False)))


def _as_row(product):
    cells = as_columns(product)
    return ";".join(cells.get(name, "") for name in _COLUMNS)


def write_export(path, count, one_changed_in=None):
    """Writes CSV or JSON Lines, as the path's suffix says."""
    header, line_of = ([";".join(_COLUMNS)], _as_row) if path.suffix == ".csv" else ([], json.dumps)
    texts = [[line_of(_product(number, changed)) for number in range(BLOCK)] for changed in (False, True)]

    def line(number):
        # The block's number shifts the choice, so that the changes fall on all kinds of product.
        changed = (
            bool(one_changed_in) and number % one_changed_in == number // one_changed_in % one_changed_in
        )
        return _in_block(texts[changed][number % BLOCK], number // BLOCK)

    with path.open("w", encoding="utf-8") as file:
        file.writelines(f"{text}\n" for text in chain(header, map(line, range(count))))
    return path


def add_operators(running):
    """The other operators share the first one's endpoint."""
    first = decode(running.tables["OperatorsTable"].partitions["operator"][samples.OPERATOR,])
    for owner in set(OWNERS) - {samples.OPERATOR}:
        name = samples.OPERATORS.get(owner, owner)
        running.store("OperatorsTable", first | {"sk": owner, "id": owner, "name": name})


def list_products(table, count):
    """Makes the owner index list so many products, all of them active."""

    def by_owner(request):
        owner = request["ExpressionAttributeValues"][":owner"]["S"]
        last = request.get("ExclusiveStartKey", {}).get("listing", {"S": ""})["S"]
        for parity, kind in enumerate("AP"):
            if kind >= last[:1]:
                start = int(last[-8:]) + 2 if kind == last[:1] else parity
                for id_ in (product_id(n) for n in range(start, count, 2) if OWNERS[n % BLOCK] == owner):
                    yield {"id": {"S": id_}, "owner": {"S": owner}, "listing": {"S": kind + id_}}

    table.matching = by_owner


def copy_first_block(table, count):
    """Makes the table hold so many products. Each is made up when it is read."""
    texts = [json.dumps(table.get({"id": {"S": product_id(number)}})) for number in range(BLOCK)]

    def product(key):
        block, number = divmod(int(key) - int(product_id(0)), BLOCK)
        return json.loads(_in_block(texts[number], block)) if 0 <= block < count // BLOCK else {}

    table.unwritten = product
    list_products(table, count)
