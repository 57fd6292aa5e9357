"""`wholesale provider verify`."""

import time
from collections.abc import Callable, Iterator
from typing import Annotated, Any

import typer

from wholesale.cli.client import PROVIDER, Client
from wholesale.cli.console import Exit, Failure, JsonFlag, say, say_json
from wholesale.cli.verify.checks import CHECKS, NEEDED
from wholesale.cli.verify.trial import Skipped, Trial
from wholesale.errors import Refusal

Result = dict[str, Any]


def verify(
    timeout: Annotated[int, typer.Option(min=1, help="Seconds to wait for each step of the stack's.")] = 120,
    as_json: JsonFlag = False,
) -> None:
    """Prove that a deployed stack works, with operators and a product of its own.

    It is safe on a live stack. It uses the operators verify-a and verify-b, and leaves them suspended. It
    creates one product, with a free 12-digit id that starts 99999, and terminates it afterwards.
    """
    trial, results = Trial(Client.provider(), timeout), list[Result]()

    def run(check: Callable[[Trial], None]) -> bool:
        results.append(result := _tried(check, trial))
        if not as_json:
            _show(result)
        return bool(result["outcome"] != "failed")

    try:
        for check in CHECKS:
            if not run(check) and check in NEEDED:
                break
    finally:
        run(cleaning_up)
    failed = sum(result["outcome"] == "failed" for result in results)
    if as_json:
        say_json({"failed": failed, "checks": results})
    else:
        untried = len(CHECKS) + 1 - len(results)
        say(f"{failed} failed, and {untried} could not be tried." if failed else "The stack works.")
    raise typer.Exit(Exit.FAILED_ROWS if failed else Exit.OK)


def cleaning_up(trial: Trial) -> None:
    """ApiFunction's log; then run this again, or suspend verify-a and verify-b yourself"""
    troubles = []
    for method, path, body in _leftovers(trial):
        try:
            trial.provider.call(method, path, body)
        except Failure as failure:
            troubles.append(str(failure))
    if troubles:
        raise Failure(troubles[0])


def _leftovers(trial: Trial) -> Iterator[tuple[str, str, dict[str, bool] | None]]:
    for operator in trial.operators:
        yield "PATCH", f"{PROVIDER}/operator/{operator}", {"suspended": True}
    for operator, key_id in trial.keys.items():
        yield "DELETE", f"{PROVIDER}/operator/{operator}/key/{key_id}", None
    for product_id in trial.products:
        yield "DELETE", f"{PROVIDER}/product/{product_id}", None


def _tried(check: Callable[[Trial], None], trial: Trial) -> Result:
    start, result = time.monotonic(), {"outcome": "passed"}
    try:
        check(trial)
    except Skipped as reason:
        result = {"outcome": "skipped", "message": str(reason)}
    except (Failure, Refusal) as failure:
        result = {"outcome": "failed", "message": str(failure), "lookAt": str(check.__doc__)}
    return {"check": check.__name__.replace("_", " "), "seconds": round(time.monotonic() - start, 1)} | result


def _show(result: Result) -> None:
    say(f"{result['outcome']:<8}{result['check']:<26}{result['seconds']:>6.1f} s")
    if "message" in result:
        say(f"        {result['message']}")
    if "lookAt" in result:
        say(f"        Look at {result['lookAt']}.")
