"""Time whole commands on a synthetic plant of two sizes, beside another checkout of mlps if one is given.

    python -m benchmarks.commands [--sizes 10000 100000] [--beside CHECKOUT]

The plant has setups, a crew, shifts and tight due dates. A search's time limit is taken off its command's time.
`quote` needs items, so it runs on an ERP's tables with about as many operations.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.material import write_plant

_HERE = Path(__file__).parents[1]
_PLANT = "--machines 40 --balanced --families 6 --operators 12 --shifts --due 0.6"
_LIMIT = 3
_COMMANDS = (
    f"solve plant.json --time-limit {_LIMIT} --out plan.json",
    f"solve plant.json --time-limit {_LIMIT} --out plan.xlsx",
    "validate plant.json plan.json",
    "validate plant.json plan.xlsx",
    "report plant.json plan.json --out plan.html",
    "report plant.json plan.json --out plan.png",
    f"replan plant.json plan.json --now 2027-01-11 --time-limit {_LIMIT} --out replan.json",
    "convert plant.json plant.xlsx",
    "info plant.json",
    "info plant.xlsx",
)
_NEWER = (
    "simulate plant.json plan.json --runs 100",
    "compare plan.json replan.json",
    f"solve erp --time-limit {_LIMIT} --out erp.json",
    f"quote erp erp.json --item P1 --quantity 5 --now 100 --time-limit {_LIMIT}",
)
"""These run only in this checkout."""
_OPERATIONS_IN_ORDER = 8


def measure(checkout: Path, folder: Path, words: str) -> tuple[float, int]:
    """Run a command of that checkout, and return its seconds and its peak megabytes."""
    command = [sys.executable, "-m", "mlps", *words.split()]
    environment = os.environ | {"PYTHONPATH": str(checkout)}
    began = time.perf_counter()
    process = subprocess.Popen(
        command, cwd=folder, env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"mlps {words} failed in {checkout}")
    return time.perf_counter() - began - _LIMIT * ("--time-limit" in words), usage.ru_maxrss >> 10


def _prepare(checkout: Path, folder: Path, size: int, seed: int) -> None:
    """Write the same plant for each checkout, and compile what its search needs."""
    measure(_HERE, folder, f"generate --out plant.json --operations {size} --seed {seed} {_PLANT}")
    write_plant(folder / "erp", size // _OPERATIONS_IN_ORDER)
    measure(checkout, folder, _COMMANDS[0])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", nargs="+", type=int, default=[10_000, 100_000])
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--beside", type=Path, help="another checkout, whose figures follow this one's")
    asked = parser.parse_args()
    checkouts = [_HERE, *([asked.beside.resolve()] if asked.beside else [])]
    for size in asked.sizes:
        with tempfile.TemporaryDirectory() as place:
            folders = {checkout: Path(tempfile.mkdtemp(dir=place)) for checkout in checkouts}
            for checkout, folder in folders.items():
                _prepare(checkout, folder, size, asked.seed)
            for words in (*_COMMANDS, *_NEWER):
                taking = checkouts if words in _COMMANDS else [_HERE]
                figures = (measure(checkout, folders[checkout], words) for checkout in taking)
                cells = " | ".join(f"{seconds:.1f} s | {megabytes} MB" for seconds, megabytes in figures)
                print(f"| {size:,} | `{words}` | {cells} |", flush=True)


if __name__ == "__main__":
    main()
