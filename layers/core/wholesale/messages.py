"""Texts for people, which keep their id and parameters so that an edge can word them in another language."""

from collections.abc import Mapping
from typing import Any, LiteralString, Self


class Message(str):
    """An English text that remembers how it was made.

    It is a `str`, so the API, the command and the logs use it as it is. The portal looks `id` up in its
    catalogue and fills in `parameters`. Any operation on the text, such as `+`, gives a plain `str`.
    """

    id: str
    """The English template, which is also its `msgid` in the catalogues."""
    parameters: Mapping[str, Any]

    def __new__(cls, id: str, parameters: Mapping[str, Any]) -> Self:
        made = super().__new__(cls, id.format_map(parameters))
        made.id, made.parameters = id, parameters
        return made

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.id, self.parameters)


def message(template: LiteralString, /, **parameters: str | int) -> Message:
    """For example, `message("There is no product {id}; check the id.", id=product_id)`.

    Write the template in the call, where Babel finds it. A parameter that is a `Message` is translated in
    its turn. Any other is copied, and is never read as a template.
    """
    return Message(template, parameters)
