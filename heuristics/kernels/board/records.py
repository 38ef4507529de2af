"""What the board is made of.

A track is what operations compete for: a machine with all its units, or one unit of a machine with setups.
"""

from typing import NamedTuple

import numpy as np

from heuristics.kernels.bundles import Calendars
from search.arrays import Ints, Records

NONE = -1


def _record(whole: str, real: str = "") -> np.dtype:
    return np.dtype([(name, np.int64) for name in whole.split()] + [(name, np.float64) for name in real.split()])


PLACE = _record("start end option track")
OPERATION = _record(
    "start end leaves option track is_placed "  # where it is; it `leaves` its machine after its end if it blocks
    "release min_wait max_wait blocks due first_option last_option "
    "is_fixed floats is_firm "  # one that floats is no real step, and always starts as soon as it can
    "home home_option home_track "  # its start in the old plan, or NONE
    "latest "  # after this start, some job is later than it need be
    "lifted_in placed_in target is_forced not_before listed_at",  # of the move that is under way
    "weight",
)
OPTION = _record("machine duration calendar row column first_need last_need first_track last_track is_home")
NEED = _record("machine units")
MACHINE = _record("calendar first_stop last_stop")
TRACK = _record("capacity first count longest row")
"""Its holds are `first` up to `first + count`, by their starts. A capacity of 0 is no limit."""
HOLD = _record("operation start units is_own")
STOP = _record("start end")
TALLY = _record(
    "move lifted pending listed moved firm_moved best_moved best_firm_moved",
    "late drift budget price temperature scale best_excess best_drift",
)
"""`late` is the weighted tardiness, of which `budget` is allowed. Each unit beyond that has a `price`, in moves."""


class Board(NamedTuple):
    """A machine's own track has the machine's number."""

    operations: Records
    options: Records
    needs: Records
    machines: Records
    tracks: Records
    holds: Records
    stops: Records
    pred_start: Ints
    pred: Ints
    succ_start: Ints
    succ: Ints
    setup: Ints
    hours: Calendars
    tally: Records
    before: Records
    """Where each operation was when the move began."""
    best: Records
    lifted: Ints
    """The operations that the move has touched. Those that are still in the air are `pending` too."""
    pending: Ints
    listed: Ints
    """The operations that are not at home."""
    seed: Ints
