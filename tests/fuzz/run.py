"""Fuzzes one target with atheris: `python -m tests.fuzz.run TARGET SECONDS`.

What it has learnt, and each input that fails, is kept under .fuzz/. With such a file in place of SECONDS, it
runs that one input.
"""

import logging
import random
import sys
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["wholesale"]):
    import wholesale.tables.workbook_grid  # noqa: F401  The readers import it only when they meet a workbook.

    from tests.fuzz.inputs import mutated, seeds
    from tests.fuzz.targets import TARGETS

LONGEST_INPUT = 16 * 1024
SECONDS_FOR_AN_INPUT = 30


def main(target, seconds_or_file):
    def mutate(data, longest, seed):
        chance = random.Random(seed)
        if chance.random() < 0.4:
            return atheris.Mutate(data, longest)
        # Most of the corpus is soon files that are refused, so a sound one is often taken afresh.
        start = chance.choice(seeds(target)) if chance.random() < 0.4 else data
        return mutated(target, start, chance)[:longest]

    logging.disable()
    if not seconds_or_file.isdigit():
        print("Rows read:", TARGETS[target](Path(seconds_or_file).read_bytes()))
        return
    corpus = Path(".fuzz", target)
    corpus.mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(seeds(target)):
        (corpus / f"seed-{number}").write_bytes(seed)
    options = {
        "max_total_time": seconds_or_file,
        "max_len": LONGEST_INPUT,
        "timeout": SECONDS_FOR_AN_INPUT,
        "artifact_prefix": f"{corpus}-",
        "verbosity": 0,
        "print_final_stats": 1,
    }
    arguments = [sys.argv[0], str(corpus), *(f"-{name}={value}" for name, value in options.items())]
    atheris.Setup(arguments, lambda data: TARGETS[target](data) and None, custom_mutator=mutate)
    atheris.Fuzz()


if __name__ == "__main__":
    main(*sys.argv[1:])
