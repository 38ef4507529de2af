"""What a timetable is made of.

A track is what operations compete for: a machine with all its units, or one unit of a machine with setups. A machine's
own track has the machine's number, and those of the units follow.
"""

from typing import Annotated, Any

from heuristics.random import Seed
from search.arrays import Flags, Ints, fields
from search.bundles import Bundle
from search.shop import Shop

PLACE = fields("start end option track")
Places = Annotated[Any, PLACE, 1]
OPERATION = fields(
    "start end leaves option track is_placed "  # where it is; it `leaves` its machine after its end if it blocks
    "is_tied is_fixed floats is_firm "  # one that floats is no real step, and always starts as soon as it can
    "target target_option target_track "  # its start in the old plan, or NONE
    "latest "  # after this start, some job is later than it need be
    "lifted_in placed_in wanted is_forced not_before listed_at"  # of the move that is under way
)
TRACK = fields("capacity first count longest")
"""Its holds are `first` up to `first + count`, by their starts."""
HOLD = fields("operation start units is_own")
TALLY = fields(
    "move lifted pending listed moved firm_moved best_moved best_firm_moved",
    "late drift budget price temperature scale best_excess best_drift",
)
"""`late` is the objective's sum, of which `budget` is allowed. Each unit beyond that has a `price`, in moves."""


class Timetable(Bundle):
    shop: Shop
    tally: Annotated[Any, TALLY, 0]
    seed: Seed
    operations: Annotated[Any, OPERATION, 1]
    tracks: Annotated[Any, TRACK, 1]
    holds: Annotated[Any, HOLD, 1]
    first_track: Ints
    """Of each option, or NONE. So are the next two."""
    track_count: Ints
    is_target: Flags
    before: Places
    """Where each operation was when the move began."""
    best: Places
    lifted: Ints
    """The operations that the move has touched. Those that are still in the air are `pending` too."""
    pending: Ints
    listed: Ints
    """The operations that are off target."""
