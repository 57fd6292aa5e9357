"""Carries out an import request, whose lines replace their products or are synced into them."""

from collections import defaultdict
from collections.abc import Callable
from functools import cache, partial
from typing import Any

from wholesale import parallel
from wholesale.documents import parse_object, validate
from wholesale.errors import Problem, Refusal
from wholesale.inventory.product import ProviderProduct
from wholesale.messages import message
from wholesale.provider.writer import ProductRead, ProductWriter, WriteResult
from wholesale.sync.lines import LineMerger, checked_id, parse_line

MAX_LINES = 1000

Result = dict[str, Any]
Write = Callable[[ProductRead], WriteResult]


def parse_product(data: bytes) -> ProviderProduct:
    return validate(ProviderProduct, parse_object(data, message("The product")))


def import_lines(writer: ProductWriter, data: bytes, sync: bool) -> list[Result]:
    """Writes up to `MAX_LINES` lines, and returns a result for each. A line that is refused fails alone."""
    lines = [(number, line) for number, line in enumerate(data.split(b"\n"), 1) if line.strip()]
    if not 0 < len(lines) <= MAX_LINES:
        raise Refusal(
            Problem.BAD_VALUE, message("Send from 1 to {most:,} products, one on each line.", most=MAX_LINES)
        )
    results: list[Result] = []
    versions: defaultdict[str, list[tuple[Write, Result]]] = defaultdict(list)

    @cache
    def exists(product_id: str) -> bool:
        """A product that this request writes counts, as different products are written in no order."""
        return product_id in versions or writer.products.find(product_id) is not None

    prepare = partial(_syncing, LineMerger(writer.policy, writer.name_of, exists)) if sync else _replacing
    for number, line in lines:
        results.append(result := {"line": number})
        try:
            product_id, write = prepare(writer, line)
            versions[product_id].append((write, result))
        except Refusal as refusal:
            result |= _failed(refusal)
    reads = writer.read(versions)

    def write_in_order(product_id: str) -> None:
        read = reads[product_id]
        for write, result in versions[product_id]:
            try:
                written = write(read)
                read = ProductRead(written.record, written.stamp)
                result |= {"id": product_id} | _succeeded(written)
            except Refusal as refusal:
                result |= {"id": product_id} | _failed(refusal)

    parallel.each(write_in_order, versions)
    return results


def _replacing(writer: ProductWriter, line: bytes) -> tuple[str, Write]:
    product = parse_product(line)
    product_id = checked_id(product.id, message("the required field 'id'"))
    return product_id, lambda read: writer.put(product_id, product, read=read)


def _syncing(merger: LineMerger, writer: ProductWriter, data: bytes) -> tuple[str, Write]:
    line = parse_line(data)
    return line.product_id, partial(writer.write, line.product_id, partial(merger.merged, line))


def _succeeded(written: WriteResult) -> Result:
    names = {"overwritten": written.overwritten, "kept": written.kept}
    return {"status": written.outcome} | {field: found for field, found in names.items() if found}


def _failed(refusal: Refusal) -> Result:
    return {"status": "failed", "error": refusal.representation()}
