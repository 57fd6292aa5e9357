"""Applies a JSON merge patch (RFC 7396) to a product, and merges its characteristics by name."""

from typing import Any
from unicodedata import normalize

from wholesale import clock
from wholesale.documents import validate
from wholesale.errors import Problem, Refusal, shown
from wholesale.files.spelling import composed, folded
from wholesale.inventory.policy import Policy
from wholesale.inventory.product import ProductCharacteristic, ProviderProduct
from wholesale.inventory.provider_writes import GivenProduct, ended
from wholesale.inventory.record import Body, ProductRecord, body_of, with_values
from wholesale.messages import message

_LISTS = ("characteristic", "productCharacteristic")


def stored_form(product: ProviderProduct) -> Body:
    return product.model_dump(by_alias=True, exclude_defaults=True, exclude={"id"})


def respelt(whole: GivenProduct, old: ProductRecord | None) -> GivenProduct:
    """Returns the given product with each name in the Unicode form that the stored product uses."""
    stored = old.values if old else {}
    forms = {normalize("NFC", name): name for name in stored}
    entries, seen = [], dict[str, str]()
    for entry in whole.body.get("characteristic", ()):
        name = entry["name"]
        if (twin := seen.setdefault(folded(name), name)) != name and not (twin in stored and name in stored):
            raise Refusal(
                Problem.BAD_VALUE, message("The characteristic {name} is given twice.", name=shown(name))
            )
        entries.append(entry if name in stored else entry | {"name": forms.get(normalize("NFC", name), name)})
    return whole._replace(body=whole.body | {"characteristic": entries}) if entries else whole


def merged(old: ProductRecord | None, patch: Body, policy: Policy, sync: bool = False) -> GivenProduct:
    base = body_of(old)
    entries = {entry["name"]: entry for entry in base.get("characteristic", ())}
    # If a name is stored in two Unicode forms, the one that an operator set stays, or else the first.
    known = (*old.timelines, *reversed(entries), *old.operator_set) if old else ()
    spellings = policy.spellings | {folded(name): name for name in known}
    twins = {folded(name): name for name in entries if spellings[folded(name)] != name}
    named: list[str] = []
    for entry in _characteristics(patch, list(entries)):
        named.append(name := str(spellings.get(folded(entry["name"]), entry["name"])))
        if twin := twins.get(folded(name)):
            named.append(twin)
            entries.pop(twin, None)
        if entry["value"] is None:
            entries.pop(name, None)
        else:
            value = _as_known(entry["value"], name, old) if sync and old else entry["value"]
            entries[name] = _entry(entries.get(name), entry | {"name": name, "value": value})
    fields = _patched(base, {name: value for name, value in patch.items() if name not in _LISTS})
    product = validate(ProviderProduct, fields | {"characteristic": list(entries.values())})
    body = _dated(stored_form(product), base, patch)
    if old and old.owner != product.owner:
        body = with_values(body, {name: None for name in old.operator_set if name not in named})
    return GivenProduct(product.owner, body, named, sync, place_parts=tuple(patch.get("place") or ()))


def _as_known(value: object, name: str, old: ProductRecord) -> object:
    """A synced value that repeats a known one in another Unicode form is no change, so it takes that form."""
    if not isinstance(value, str) or value.isascii():
        return value
    known = [text for text in (old.values.get(name), *old.state_of(name).given) if text]
    return value if value in known else next((t for t in known if composed(t) == composed(value)), value)


def _entry(stored: Body | None, patch: Body) -> Body:
    """Patches one characteristic and checks it.

    It is checked here so that a fault can name it. Its index in the merged list would mean nothing to the
    sender.
    """
    entry: Body = _patched(stored, patch)
    try:
        if entry != stored:
            validate(ProductCharacteristic, entry)
    except Refusal as refusal:
        raise Refusal(
            refusal.problem,
            message("The characteristic {name}: {fault}", name=shown(patch["name"]), fault=refusal.message),
        ) from None
    return entry


def _patched(target: Any, patch: Any) -> Any:
    if not isinstance(patch, dict):
        return patch
    kept = target if isinstance(target, dict) else {}
    changed = {name: _patched(kept.get(name), value) for name, value in patch.items()}
    return {name: value for name, value in (kept | changed).items() if value is not None}


def _characteristics(patch: Body, present: list[str]) -> list[Body]:
    given = [patch[name] for name in _LISTS if name in patch]
    if len(given) == 2 and given[0] != given[1]:
        raise Refusal(
            Problem.BAD_VALUE,
            message("characteristic and productCharacteristic differ; send only one of them."),
        )
    entries = given[0] if given else []
    if entries is None:
        return [{"name": name, "value": None} for name in present]
    if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
        raise Refusal(
            Problem.BAD_VALUE, message("characteristic must be a list of objects with a name and a value.")
        )
    seen = set()
    for entry in entries:
        if not isinstance(entry.get("name"), str) or "value" not in entry:
            raise Refusal(
                Problem.MISSING_FIELD,
                message("Give each characteristic a name and a value; null removes it."),
            )
        if folded(entry["name"]) in seen:
            raise Refusal(
                Problem.BAD_VALUE,
                message("The characteristic {name} is given twice.", name=shown(entry["name"])),
            )
        seen.add(folded(entry["name"]))
    return entries


def _dated(body: Body, before: Body, patch: Body) -> Body:
    """`terminationDate` follows a change of status, unless the patch gives it."""
    if "terminationDate" in patch or before.get("status", body["status"]) == body["status"]:
        return body
    if body["status"] == "terminated":
        return ended(body, clock.now())
    return {name: value for name, value in body.items() if name != "terminationDate"}
