"""A realistic inventory and file: two rows a product, and one row in a hundred bad."""

import json
from dataclasses import replace

from wholesale.aws.table import encode
from wholesale.inventory.product import ProviderProduct
from wholesale.inventory.recent_changes import ChangeRef, RecentChanges
from wholesale.inventory.record import Author, ProductRecord
from wholesale.local import samples
from wholesale.stored import FORMAT

FIRST_ID = 300_151_000_000
HEADER = "productId;charName;newCharValue\n"
_THEN = 1_750_000_000


def rows(count):
    """Each row, and whether it is good. Half the bad ones are malformed; half name no characteristic."""
    for number in range(count):
        product = FIRST_ID + number // 2
        if number % 200 == 99:
            yield f"3,00151E+11;serialNumber;N{number:014}", False
        elif number % 200 == 199:
            yield f"{product};serialNo;N{number:014}", False
        else:
            yield (
                f"{product};serialNumber;N{number:014}"
                if number % 2
                else f"{product};modelCode;ONTHG{number % 9000:04}H",
                True,
            )


def write_file(path, lines, header=HEADER):
    with open(path, "w") as file:
        file.write(header)
        file.writelines(f"{line}\n" for line in lines)
    return path


def bad(count):
    return count // 100


def lines(count):
    return (line for line, _ in rows(count))


def values_after(count):
    """The characteristics of each product, once so many rows are applied."""
    devices = (samples.device(str(FIRST_ID + number)) for number in range(count // 2))
    values = {p["id"]: {entry["name"]: entry["value"] for entry in p["characteristic"]} for p in devices}
    for product, name, value in (line.split(";") for line, good in rows(count) if good):
        values[product][name] = value
    return values


def record_of(product):
    """As the provider's API would store it."""
    body = ProviderProduct.model_validate(product).model_dump(
        by_alias=True, exclude_defaults=True, exclude={"id"}
    )
    return ProductRecord(
        product["id"], samples.OPERATOR, body, since=0.5, version=1, updated_at=_THEN, quiet=True
    )


def worn(record):
    """As after several tasks have changed each of its characteristics."""
    past = [(0, "N7183525E006280"), *((100_001 + n, f"N7183525E00628{n + 1}") for n in range(2))]
    timelines = {name: [*past, (100_003, value)] for name, value in record.values.items()}
    refs = tuple(ChangeRef(record.owner, 4 - n, _THEN - n * 1_000_000) for n in range(2))
    author = Author(100_003, "0123456789abcdef")
    return replace(
        record,
        timelines=timelines,
        version=4,
        quiet=False,
        author=author,
        recent_changes=RecentChanges(refs, {}),
    )


def item_of(record):
    return encode(record.to_item() | {"format": FORMAT})


DEVICE = worn(record_of(samples.device(str(FIRST_ID))))
ACCESS = record_of(samples.access(str(FIRST_ID)))
_PARENT = item_of(record_of(samples.access("1234567890")))


def accounts(keys, url):
    """The tables and items of one operator with an endpoint, of these keys, and of a used task counter."""
    operator = {"id": samples.OPERATOR, "name": "TM Polska", "notification_url": url}
    operator |= {"link_limit_percent": 100, "secret": "whsec_" + "c2Vj" * 11}
    yield "OperatorsTable", {"pk": "operator", "sk": samples.OPERATOR} | operator
    yield "TasksTable", {"pk": "counter", "sk": "task", "last": 200_000}
    for key in keys:
        place = {"pk": f"key#{key.operator_id}" if key.operator_id else "provider-key", "sk": key.key_id}
        fields = {"id": key.key_id, "digest": key.digest(), "created_at": 0, "last_used_at": 2**32}
        yield "OperatorsTable", place | fields


def stock(tables, count, record):
    """So many products like this one, with ids from FIRST_ID. Each is made up when it is read."""
    text, products = json.dumps(item_of(record)), tables["ProductsTable"]

    def exists(key):
        return key.isdigit() and 0 <= int(key) - FIRST_ID < count

    def product(key):
        if exists(key):
            return json.loads(text.replace(record.id, key))
        return _PARENT if key == _PARENT["id"]["S"] else {}

    def pointer(key):
        link = key.removeprefix("link#")
        found = record.active_link and exists(link)
        return {"id": {"S": key}, "products": {"SS": [link]}, "format": {"N": str(FORMAT)}} if found else {}

    def by_owner(request):
        last = request.get("ExclusiveStartKey", {}).get("listing")
        start = last or request["ExpressionAttributeValues"].get(":start", {"S": ""})
        for number in range(max(FIRST_ID, int(start["S"][1:] or 0) + bool(last)), FIRST_ID + count):
            listing = f"{record.listing[0]}{number}"
            yield {"id": {"S": str(number)}, "owner": {"S": record.owner}, "listing": {"S": listing}}

    products.unwritten, products.matching, tables["LinksTable"].unwritten = product, by_owner, pointer
