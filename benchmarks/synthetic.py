"""Synthetic suites for `benchmarks.side_by_side`: ten trees with tight due dates, and ten without.

python -m benchmarks.synthetic out/synthetic --seed 100
"""

import argparse
from pathlib import Path

import mlps


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seed", type=int, default=0)
    asked = parser.parse_args()
    for suite, due in (("dated", 0.5), ("fresh", None)):
        (asked.folder / suite).mkdir(parents=True, exist_ok=True)
        for k in range(10):
            size = 200 * (k + 1)
            instance = mlps.generate(
                asked.seed + k, operations=size, levels=2 + k % 2, machines=(6, 12, 20)[k % 3],
                options=(1, 2) if k % 4 == 2 else 1, due=due,
            )  # fmt: skip
            mlps.write(instance, asked.folder / suite / f"{suite}-{size:04}.json")


if __name__ == "__main__":
    main()
