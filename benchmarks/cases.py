"""Run the acceptance cases and print each beside its target, as a Markdown table.

python -m benchmarks.cases                    every suite
python -m benchmarks.cases continuous         one suite
python -m benchmarks.cases chicago/           the checks whose names contain this
"""

import argparse
import pkgutil
import sys
from importlib import import_module

from benchmarks import suites
from benchmarks.harness import SHARED, Check, Row


def chosen(words: list[str]) -> dict[str, Check]:
    """Return the checks that the words name: all of them, given none."""
    return {
        name: check
        for suite in pkgutil.iter_modules(suites.__path__)
        for name, check in import_module(f"{suites.__name__}.{suite.name}").CHECKS.items()
        if not words or suite.name in words or any(word in name for word in words)
    }


def verdict(row: Row) -> str:
    """Say whether the value and the time both meet their targets."""
    late = row.seconds is not None and row.allowed is not None and row.seconds > row.allowed
    return "MISSED" if not row.met else "SLOW" if late else "met"


def main() -> int:
    """Print the table, and return 1 if any target is not met."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("words", nargs="*")
    checks = chosen(parser.parse_args().words)
    if not (SHARED / "cases").is_dir():
        parser.error(f"The cases are not in {SHARED}. Set ROADWRIGHT_SHARED to their folder.")
    if not checks:
        parser.error("No check has such a name.")
    print("| case | value | target | seconds | allowed | | |\n|" + " --- |" * 7)
    verdicts = []
    for name, check in checks.items():
        row = check()
        verdicts.append(verdict(row))
        times = ["" if time is None else f"{time:.3g}" for time in (row.seconds, row.allowed)]
        cells = [name, row.value, row.target, *times, verdicts[-1], row.remark]
        print(f"| {' | '.join(cells)} |", flush=True)
    return int(set(verdicts) != {"met"})


if __name__ == "__main__":
    sys.exit(main())
