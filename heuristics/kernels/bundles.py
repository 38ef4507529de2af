"""The named bundles of arrays that kernels work on.

Nodes 0 to n - 1 are the operations. Each has a boundary node n + v, which ends at its release and whose
latest start is its deadline. Each unit (one of a machine's `count`) has a boundary node 2n + u at both ends
of its sequence. So every operation has neighbours on all sides, and no loop needs to ask.
"""

from typing import NamedTuple

from search.arrays import Flags, Ints

FAR = 2**60


class Calendars(NamedTuple):
    """Each `OpenTime` in flat arrays: calendar c has the periods `period_start[c]` up to `period_start[c + 1]`."""

    period_start: Ints
    opens: Ints
    closes: Ints
    worked: Ints
    """Before each period."""
    listed_until: Ints
    weekly: Ints
    week: int


class Rules(NamedTuple):
    """Breaks, setups and least waits, as `Shop` has them."""

    calendars: Calendars
    option_calendar: Ints
    machine_calendar: Ints
    setup: Ints
    option_row: Ints
    option_column: Ints
    unit_row: Ints
    min_wait: Ints
    """After the operation's first predecessor."""
    job: Ints


class Holds(NamedTuple):
    """For each option, the machines that it holds and how many units of each. Its own machine is first."""

    start: Ints
    machine: Ints
    units: Ints


class Graph(NamedTuple):
    """What does not change. Lists of lists are flat, as in `Problem`."""

    size: int
    units: int
    """Operations that hold no unit are kept in one more, numbered `units`."""
    joins: bool
    """Whether some operation has several predecessors; `forks` says the same of successors."""
    forks: bool
    stops: bool
    """Whether downtime or breaks can hold work up."""
    rules: Rules | None
    """None for the textbook shop, whose kernels are then compiled without all that depends on it."""
    option_start: Ints
    option_machine: Ints
    option_duration: Ints
    option_cost: Ints
    """The machine time that an option takes, weighed by how scarce it is."""
    unit_start: Ints
    down_start: Ints
    down_from: Ints
    down_to: Ints
    pred_start: Ints
    pred: Ints
    first_pred: Ints
    succ_start: Ints
    succ: Ints
    first_succ: Ints
    ready: Ints
    """For each boundary node, counted from n: its end. `deadline` has its latest start."""
    deadline: Ints
    exits: Ints
    """The operations that have a deadline."""
    dated: Ints
    """The operations whose tardiness counts; `due` and `weight` go with it. Empty for makespan."""
    due: Ints
    weight: Ints
    makespan_cap: int


class State(NamedTuple):
    """One schedule, as a sequence on each unit and the times that follow from them."""

    option: Ints
    unit: Ints
    duration: Ints
    end: Ints
    """The earliest end: head plus duration."""
    latest: Ints
    """The latest start that meets all deadlines: the mirror image of a tail."""
    order: Ints
    """A topological order; `rank` is its inverse."""
    rank: Ints
    sequence: Ints
    """The units' sequences, one after another; `place` is its inverse."""
    sequence_start: Ints
    place: Ints
    before: Ints
    """The neighbour on the same unit; `behind` is the other."""
    behind: Ints
    free: Ints
    """While a schedule is being built, when each unit is next free."""
    last: Ints
    """And the node that is last on it. This and the next three are kept only with `rules`."""
    row: Ints
    """Of each node, in the table of setups; so is `column`."""
    column: Ints
    wait: Ints
    """The least wait before each node, given the options taken."""
    marked: Flags
    scratch: Ints
    seed: Ints
