"""Texts for people, which keep their id and parameters so that an edge can word them in another language."""

import json
from collections.abc import Iterable, Mapping
from functools import reduce
from typing import Any, LiteralString, Self, cast


class Message(str):
    """An English text that remembers how it was made.

    It is a `str`, so the API, the command and the logs use it as it is. The portal looks `id` up in its
    catalogue and fills in `parameters`. Any operation on the text, such as `+`, gives a plain `str`.
    """

    id: str
    """The English template, which is also its `msgid` in the catalogues."""
    parameters: Mapping[str, Any]
    plural: str | None
    """The template that replaces `id` unless the parameter `n` is 1."""

    def __new__(cls, id: str, parameters: Mapping[str, Any], plural: str | None = None) -> Self:
        template = plural if plural and parameters["n"] != 1 else id
        made = super().__new__(cls, template.format_map(parameters))
        made.id, made.parameters, made.plural = id, parameters, plural
        return made

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.id, self.parameters, self.plural)


class MessageError(Exception):
    """An exception whose reason may be shown to a person, often inside another message."""

    def __init__(self, reason: Message) -> None:
        super().__init__(reason)
        self.reason = reason


def message(template: LiteralString, /, **parameters: str | float) -> Message:
    """For example, `message("There is no product {id}; check the id.", id=product_id)`.

    Write the template in the call, where Babel finds it. A parameter that is a `Message` is translated in
    its turn. Any other is copied, and is never read as a template.
    """
    return Message(template, parameters)


def plural_message(n: int, one: LiteralString, many: LiteralString, /, **parameters: str | float) -> Message:
    """A message whose wording depends on a number: `plural_message(3, "{n} row", "{n} rows")`."""
    return Message(one, {"n": n} | parameters, many)


def joined(sentences: Iterable[Message]) -> Message:
    """Several messages as one, with a space between them."""
    return _chained(sentences, " ")


def listed(items: Iterable[str]) -> str:
    """A parameter that has commas between its items. Those that are messages are still translated."""
    return _chained(items, ", ")


def _chained(parts: Iterable[str], separator: LiteralString) -> Message:
    parameters = {f"part{number}": part for number, part in enumerate(parts)}
    return Message(separator.join(f"{{{name}}}" for name in parameters), parameters)


def either(choices: Iterable[str]) -> str:
    """One or more choices, with a translatable "or" between them."""
    return reduce(lambda first, second: message("{first} or {second}", first=first, second=second), choices)


def row_fault(description: LiteralString) -> str:
    """Marks what a report says of a failed row, so that Babel finds it. The specifications make it Polish.

    The description is its own id, and its parameters are filled in with `format`. It stays a plain `str`, as
    a task may handle millions. The portal finds the id again from the text that a report has stored.
    """
    return description


def to_stored(text: str) -> str | None:
    """A message's id and parameters as JSON, to be stored beside its English. None for a plain text."""
    return json.dumps(_as_json(text), separators=(",", ":")) if isinstance(text, Message) else None


def from_stored(english: str, stored: str | None) -> str:
    """The message behind a stored text, or else the text itself.

    Earlier releases store only the English, and during an upgrade they may overwrite it and leave `stored`
    as it was. So `stored` counts only if it gives the same English.
    """
    return found if stored and (found := restored(stored)) == english else english


def restored(stored: str) -> Message:
    """The message that `to_stored` made this JSON from."""
    return cast(Message, _from_json(json.loads(stored)))


def _as_json(value: object) -> object:
    if not isinstance(value, Message):
        return value
    parameters = {name: _as_json(parameter) for name, parameter in value.parameters.items()}
    return {"id": value.id, "parameters": parameters} | ({"plural": value.plural} if value.plural else {})


def _from_json(value: object) -> object:
    if not isinstance(value, dict):
        return value
    parameters = {name: _from_json(parameter) for name, parameter in value["parameters"].items()}
    return Message(value["id"], parameters, value.get("plural"))
