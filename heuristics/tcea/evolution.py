"""The escalating evolutionary frame of section 4.3, which `tcea`, `tcea-paper` and `ga` all run."""

from typing import Protocol

from search.run import Run


class Breeder(Protocol):
    """What works on a population."""

    @property
    def stagnant(self) -> bool: ...

    def fill(self) -> None:
        """Add random individuals until the population is whole."""

    def breed(self) -> None:
        """Selection, crossover and mutation."""

    def search_locally(self) -> None: ...

    def keep_elite(self) -> None:
        """Drop all but the best."""


def evolve(run: Run, breeder: Breeder) -> None:
    breeder.fill()
    while not run.over:
        breeder.breed()
        breeder.search_locally()
        if breeder.stagnant:
            breeder.keep_elite()
            breeder.fill()
