"""The escalating evolutionary frame of section 4.3, which `tcea`, `tcea-paper` and `ga` all run."""

from typing import Protocol

from instances.run import Run


class Population(Protocol):
    @property
    def stagnant(self) -> bool: ...

    def fill(self) -> None:
        """Add random individuals until the population is whole."""

    def breed(self) -> None:
        """Selection, crossover and mutation."""

    def search_locally(self) -> None: ...

    def keep_elite(self) -> None:
        """Drop all but the best."""


def evolve(run: Run, population: Population) -> None:
    population.fill()
    while not run.over:
        population.breed()
        population.search_locally()
        if population.stagnant:
            population.keep_elite()
            population.fill()
