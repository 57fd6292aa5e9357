"""A small made-up inventory, and a workbook such as a clerk would send about it."""

import io

from wholesale.files.xlsx.writer import write_workbook
from wholesale.local import samples

HOMES = 60
_STREETS = ("Katowice, ul. Mariacka", "Gliwice, ul. Zwycięstwa", "Tychy, al. Niepodległości")


def device_id(number):
    return str(410_200_300 + 17 * number)


def serial(number, batch="48575443"):
    return f"{batch}{(number + int(batch, 16)) * 2_654_435_761 % 2**32:08X}"


def products():
    for number in range(HOMES):
        link = str(300_151_000_000 + number)
        place = {"id": link, "name": f"{_STREETS[number % 3]} {number + 1}", "role": "installationAddress"}
        yield samples.access(link) | {"place": place}
        values = {"modelCode": "HG8010H", "serialNumber": serial(number)}
        relies_on = [{"type": "RELIES_ON", "product": {"id": link}}]
        yield samples.product(
            device_id(number), samples.OPERATOR, "ACCESS_TERMINAL", values, productRelationship=relies_on
        )


def _swaps(batch):
    for number in range(HOMES):
        yield device_id(number), "serialNumber", serial(number, batch) if number % 5 < 4 else serial(number)
        if number % 5 < 2:
            yield device_id(number), "modelCode", "F601"
        if number % 10 == 1:
            yield device_id(number), "macAddress", f"D4:76:EA:1C:{number:02X}:{255 - 3 * number:02X}"
        if number in (11, 26, 40):
            yield "4,10201E+11", "serialNumber", serial(number + HOMES, batch)
        if number in (19, 47):
            yield str(410_900_000 + number), "modelCode", "F601"


def workbook(batch="5A544547"):
    """78 changes, 12 rows that are already right, and 5 errors of two kinds."""
    file = io.BytesIO()
    write_workbook(file, ("productId", "charName", "newCharValue"), ((row, False) for row in _swaps(batch)))
    return file.getvalue()
