"""Accuracy and CPU time on problems with known answers: `python -m benchmarks.reliability [METHOD]`.

The published problems are read from the file given by --cases, or found beside the checkout.
"""

import argparse
import json
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from psacalc.core.errors import InputError
from tests.reliability.problems import HARD, solve

CASES = Path(__file__).resolve().parents[2] / "shared" / "cases" / "reliability.json"
TOLERANCE, SECONDS = 0.08, 10


def command_line(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("method", nargs="?", default="auto")
    parser.add_argument("--cases", type=Path, default=CASES, help="a JSON file of further problems")
    parser.add_argument("--only", nargs="+", metavar="NAME", help="run just these problems")
    return parser


def problems(cases: Path, only: list[str] | None) -> Iterator[tuple[str, str, dict[str, Any]]]:
    """Each name, kind of p-box and problem."""
    published = json.loads(cases.read_text(encoding="utf-8")) if cases.exists() else []
    for name, problem in ({case["name"]: case for case in published} | HARD).items():
        for kind in ("parametric", "free"):
            if kind in problem and (not only or name in only):
                yield name, kind, problem


def main() -> None:
    parser = command_line(__doc__)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    print(f"{'problem':38}{'p-box':11}{'lower':>8}{'upper':>8}{'seconds':>9}{'calls':>12}")
    for name, kind, problem in problems(arguments.cases, arguments.only):
        start = time.process_time()
        try:
            result = solve(problem, arguments.method, pbox=kind, seed=arguments.seed)
        except InputError as error:
            print(f"{name:38}{kind:11}{error}")
            continue
        seconds = time.process_time() - start
        errors = [
            found / true - 1 if true else float(found > 0)
            for found, true in zip(result.bounds, problem[kind], strict=True)
        ]
        met = max(map(abs, errors)) <= TOLERANCE and seconds < SECONDS
        print(
            f"{name:38}{kind:11}{errors[0]:+8.1%}{errors[1]:+8.1%}{seconds:9.2f}{result.calls:12,}"
            f"{'' if met else '  MISSED'}",
            flush=True,
        )


if __name__ == "__main__":
    main()
