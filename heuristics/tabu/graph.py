"""The disjunctive graph represents one schedule.

Nodes 0 to n - 1 are the operations. Each has a boundary node n + v, which ends at its release and whose
latest start is its deadline. Each unit (one of a machine's `count`) has a boundary node 2n + u at both ends
of its sequence. So every operation has neighbours on all sides, and no loop needs to ask.
"""

import numpy as np

from heuristics.local_search import ActivityList, new_listed
from search.arcs import Precedences
from search.arrays import NEVER, Flags, Indices, Ints, owners, zeros
from search.bundles import Bundle
from search.random import RandomState, new_seed
from search.shop import Shop


class Graph(Bundle):
    """A graph holds the sequences of one schedule, a topological order, and each node's earliest and latest times."""

    units: int
    """Operations that hold no unit are kept in one more, numbered `units`."""
    joins: bool
    """Whether some operation waits for more than the end of its `first_pred`. `forks` is the mirror image."""
    forks: bool
    first_pred: Indices
    first_succ: Indices
    overlap: Ints
    """Operations in a row that may overlap have the same number here."""
    deadline: Ints
    """Each boundary node, counted from n, has a deadline."""
    exits: Indices
    """These operations have a deadline."""
    seed: RandomState
    recorded: ActivityList
    """This is the schedule last built, or the best of a search."""
    end: Ints
    """This is each node's earliest end: head plus duration."""
    latest: Ints
    """This is the latest start that meets all deadlines: the mirror image of a tail."""
    row: Ints
    """Each node has a row and a `column` in the table of setups."""
    column: Ints
    before: Indices
    """This is the neighbour before on the same unit; `behind` is the other."""
    behind: Indices
    marked: Flags
    order: Indices
    """This is a topological order; `rank` is its inverse."""
    sequence: Indices
    """These are the units' sequences, one after another; `place` is the inverse."""
    scratch: Indices
    option: Ints
    unit: Ints
    duration: Ints
    rank: Ints
    place: Ints
    sequence_start: Ints
    last: Ints
    """While a schedule is being built, this node is last on each unit."""


def new_graph(shop: Shop, generator: np.random.Generator, needed: Ints | None = None) -> Graph:
    """Make a graph with no sequences yet. Each unit may be `needed` for other work from some time on."""
    size = shop.size
    units = len(shop.units.free)
    objective = shop.objective
    release = shop.windows.release
    deadline = np.full(size + units + 1, NEVER)
    deadline[size:-1] = NEVER if needed is None else needed
    deadline[:size][(shop.succs.counts == 0) & objective.is_sum] = 0
    deadline[objective.limited] = 0
    deadline[objective.terms] = 0 if objective.is_sum else objective.due[objective.terms]
    end = np.concatenate((zeros(size), release, shop.units.free, [0]))
    is_exit = deadline[:size] < NEVER
    has_lags = shop.transport.is_used or shop.preds.lag.any()
    joins = bool((shop.preds.counts + (release > 0)).max() > 1 or has_lags)
    forks = bool((shop.succs.counts + is_exit).max() > 1 or has_lags)
    overlap = np.cumsum(np.bincount(owners(shop.preds.start), shop.preds.lag < 0, size) == 0)
    nodes = len(end)
    return Graph(
        units=units,
        joins=joins,
        forks=forks,
        first_pred=_firsts(shop.preds),
        first_succ=_firsts(shop.succs),
        overlap=overlap,
        deadline=deadline,
        exits=np.flatnonzero(is_exit).astype(np.uint32),
        seed=new_seed(generator),
        recorded=new_listed(size),
        end=end,
        latest=zeros(nodes),
        row=np.concatenate((zeros(2 * size), shop.setups.first_row, [0])),
        column=zeros(nodes),
        before=np.zeros(nodes, np.uint32),
        behind=np.zeros(nodes, np.uint32),
        marked=np.zeros(nodes, np.bool_),
        order=np.zeros(size, np.uint32),
        sequence=np.zeros(size, np.uint32),
        scratch=np.zeros(size, np.uint32),
        option=shop.option_start[:-1].copy(),
        unit=zeros(size),
        duration=zeros(size),
        rank=zeros(size),
        place=zeros(size),
        sequence_start=zeros(units + 2),
        last=zeros(units + 1),
    )


def _firsts(arcs: Precedences) -> Indices:
    """Return each operation's first neighbour, or else its boundary node."""
    size = len(arcs.counts)
    return np.where(arcs.counts, np.append(arcs.other, 0)[arcs.start[:-1]], size + np.arange(size)).astype(np.uint32)
