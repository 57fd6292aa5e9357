"""The text of an API key: `wso.<operator>.<key id>.<secret>`, or `wsp.<key id>.<secret>` for the provider."""

import hashlib
import re
import secrets
from dataclasses import dataclass, field

from wholesale.documents import ID_PATTERN

_FORM = re.compile(rf"(?:wsp|wso\.({ID_PATTERN}))\.([0-9a-f]{{16}})\.([0-9a-f]{{64}})")


@dataclass(frozen=True)
class Token:
    """The parts of an API key's text."""

    operator_id: str | None
    key_id: str
    secret: str = field(repr=False)

    @classmethod
    def new(cls, operator_id: str | None) -> "Token":
        return cls(operator_id, secrets.token_hex(8), secrets.token_hex(32))

    @classmethod
    def parse(cls, text: str) -> "Token | None":
        match = _FORM.fullmatch(text)
        return cls(match[1], match[2], match[3]) if match else None

    def text(self) -> str:
        return f"{f'wso.{self.operator_id}' if self.operator_id else 'wsp'}.{self.key_id}.{self.secret}"

    def digest(self) -> str:
        """The hash that is stored. The secret has 256 random bits, so a fast hash is enough."""
        return hashlib.sha256(self.secret.encode()).hexdigest()
