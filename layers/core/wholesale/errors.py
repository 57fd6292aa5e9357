"""Every way a request can be refused, with the specifications' status, code and reason."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from enum import Enum
from typing import Any, NamedTuple

from wholesale.messages import Message, joined

_MOST_QUOTED = 5


class Problem(Enum):
    """A kind of refusal: its HTTP status, and the specifications' code and Polish reason."""

    MALFORMED = (400, 22, "Nieprawidłowa postać komunikatu HTTP")
    MISSING_FIELD = (400, 23, "Brak wymaganego pola zasobu")
    BAD_VALUE = (400, 24, "Nieprawidłowa wartość pola zasobu")
    MISSING_HEADER = (400, 25, "Brak nagłówka HTTP")
    BAD_HEADER = (400, 26, "Nieprawidłowa wartość w nagłówku HTTP")
    MISSING_PARAMETER = (400, 27, "Brak parametru zapytania")
    BAD_PARAMETER = (400, 28, "Nieprawidłowa wartość parametru zapytania")
    NO_KEY = (401, 40, "Brak informacji autentykacyjnej")
    BAD_KEY = (401, 41, "Nieprawidłowa autentykacja")
    EXPIRED_KEY = (401, 42, "Uprawnienia wygasły")
    FORBIDDEN = (403, 50, "Dostęp zabroniony")
    NOT_FOUND = (404, 60, "Nie znaleziono zasobu")
    WRONG_METHOD = (405, 61, "Niedozwolona metoda HTTP")
    NOT_ACCEPTABLE = (406, 62, "Nie można zrealizować żądania")
    PRECONDITION = (412, 1, "Błąd funkcjonalny")
    TOO_LARGE = (413, 22, "Nieprawidłowa postać komunikatu HTTP")
    WRONG_MEDIA_TYPE = (415, 26, "Nieprawidłowa wartość nagłówka content-type")
    FUNCTIONAL = (422, 1, "Błąd funkcjonalny")
    NOT_FTTH = (422, 70, "Produkt w technologii innej niż FTTH")
    BEING_PROCESSED = (422, 71, "Produkt o podanym ID łącza jest przetwarzany")
    TOO_MANY = (429, 1, "Zbyt wiele żądań")
    INTERNAL = (500, 1, "Błąd wewnętrzny")
    BAD_GATEWAY = (502, 1, "Nieprawidłowa odpowiedź systemu")

    def __init__(self, status: int, code: int, reason: str) -> None:
        self.status, self.code, self.reason = status, code, reason


class Fault(NamedTuple):
    """One thing that is wrong with a request or a file."""

    problem: Problem
    message: Message


class Refusal(Exception):
    """One or more faults of a request or a file. The first gives the status and the code."""

    def __init__(self, problem: Problem, message: Message, *more: Fault) -> None:
        self.problem = problem
        self.faults = [Fault(problem, message), *more]
        super().__init__(" ".join(fault.message for fault in self.faults[:_MOST_QUOTED]))

    @property
    def message(self) -> Message:
        """The same text as `str(self)`, in a form that can be translated."""
        return joined(fault.message for fault in self.faults[:_MOST_QUOTED])

    @classmethod
    def of(cls, faults: Sequence[Fault]) -> "Refusal":
        first, *more = sorted(faults, key=lambda fault: fault.problem is not Problem.FORBIDDEN)
        return cls(first.problem, first.message, *more)

    def representation(self) -> dict[str, Any]:
        return {
            "code": self.problem.code,
            "reason": self.problem.reason,
            "message": str(self),
            "details": [
                {"code": problem.code, "description": problem.reason, "message": message}
                for problem, message in self.faults[:100]
            ],
        }


@contextmanager
def collecting(faults: list[Fault]) -> Iterator[None]:
    """Note a refusal and go on, so that one answer can list every fault."""
    try:
        yield
    except Refusal as refusal:
        faults.extend(refusal.faults)


def shown(text: str) -> str:
    """Makes a user's text fit for a message: shortened, quoted, and with control characters escaped."""
    return repr(text if len(text) <= 60 else text[:57] + "...")
