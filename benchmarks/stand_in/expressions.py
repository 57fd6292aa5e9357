"""The DynamoDB expressions that `wholesale.aws.table` writes, applied to items in their wire form."""

import re
from functools import cache

_AS_PYTHON = (
    (r"attribute_not_exists\(#(\w+)\)", r"'\1' not in item"),
    (r"attribute_exists\(#(\w+)\)", r"'\1' in item"),
    (r"contains\(#(\w+), (:\w+)\)", r"'\1' in item and \2 in get('\1')"),
    (r"begins_with\(#(\w+), (:\w+)\)", r"get('\1').startswith(\2)"),
    (r"#(\w+) BETWEEN (:\w+) AND (:\w+)", r"\2 <= get('\1') <= \3"),
    (r"#(\w+) (=|<=?|>=?|IN) (:\w+|\([:\w, ]+\))", r"('\1' in item and get('\1') \2 \3)"),
    (r"#(\w+) <> (:\w+)", r"('\1' not in item or get('\1') != \2)"),
    (r" = ", " == "),
    (r"\b(AND|OR|IN)\b", lambda word: word[0].lower()),
    (r":\w+", r"given('\g<0>')"),
)


def plain(value):
    ((kind, content),) = value.items()
    return float(content) if kind == "N" else set(map(float, content)) if kind == "NS" else content


@cache
def _compiled(expression):
    for pattern, python in _AS_PYTHON:
        expression = re.sub(pattern, python, expression)
    return eval(f"lambda item, get, given: {expression}")


def holds(expression, item, request):
    values = request.get("ExpressionAttributeValues")
    return _compiled(expression)(item, lambda name: plain(item[name]), lambda name: plain(values[name]))


def updated(item, request):
    item, values = item | request["Key"], request["ExpressionAttributeValues"]
    for verb, parts in re.findall(r"([A-Z]+) ([^A-Z]+)", request["UpdateExpression"]):
        for name in re.findall(r"#(\w+)", parts):
            item[name] = _changed(verb, item.get(name), values.get(f":new_{name}"))
    return {name: value for name, value in item.items() if value}


def _changed(verb, old, given):
    if verb in ("SET", "REMOVE"):
        return given
    ((kind, content),) = given.items()
    if kind == "N":
        return {"N": str(int(old["N"] if old else 0) + int(content))}
    members = set(old[kind] if old else ())
    members = members | set(content) if verb == "ADD" else members - set(content)
    return {kind: sorted(members)} if members else None
