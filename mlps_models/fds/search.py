"""Drive one worker's search for a schedule within a trial makespan, or for the proof that there is none."""

from dataclasses import replace

import numpy as np

from mlps_models.fds.branching import FULL, PROGRESS, REFUTED, RESTARTED, Path, explore
from mlps_models.fds.choices import Choices
from mlps_models.fds.lanes import Tick
from mlps_models.fds.model import SlotModel, widths
from mlps_models.fds.propagation import BRANCH, Branches, Nogoods
from mlps_models.fds.windows import STATE, Domains, SlotNetwork
from search.arrays import Ints, offsets, zeros
from search.bundles import new_record

_EFFORT = 1_000_000
"""One call of the kernel has this effort, which takes some 10 ms."""
_PATIENCE, _GROWTH = 100, 1.15
"""The first restart comes after so many failures, and that number grows by this factor."""


class MakespanTrial:
    """A trial is a makespan, and the nogoods that all who search within it share."""

    def __init__(self, makespan: int, paths: list[Branches] | None = None) -> None:
        self.makespan = makespan
        self.paths = paths or []

    def lowered(self, makespan: int) -> "MakespanTrial":
        """Return a trial with a lower makespan and the same nogoods, as what is impossible stays so with less time."""
        return MakespanTrial(makespan, list(self.paths))


class Searcher:
    """A searcher is one worker's search within a trial.

    Searchers may share their choices. A rating that is lost in a race costs nothing but a poorer branch.
    """

    def __init__(self, model: SlotModel, choices: Choices, trial: MakespanTrial) -> None:
        self.model = model
        self.choices = choices
        self.trial = trial
        is_guided = len(choices.target) > 0  # the schedule that guides it may name twin machines in any way
        self.windows = _new_windows(model.network, model.limits(trial.makespan, breaks_symmetry=not is_guided))
        self.path = _new_path(model.slots)
        self.has_room = bool((widths(model.network, self.windows.limit)[model.start] >= 0).all())
        self.patience = float(_PATIENCE)
        self.known = 0
        self.paths = list[Branches]()
        self._descend()

    def advance(self) -> int:
        """Call `explore` once, and return its verdict."""
        if not self.has_room:
            return REFUTED
        verdict = explore(self.model.network, self.windows, self.nogoods, self.choices, self.path, _EFFORT)
        if verdict == RESTARTED:
            self.trial.paths.append(self.path.branches[: self.path.progress.depth].copy())
            self.patience *= _GROWTH
            self._descend()
        elif verdict == FULL:
            self._make_room()
        return verdict

    def _descend(self) -> None:
        """Begin again from the root, with all nogoods so far."""
        news = self.trial.paths[self.known :]
        self.known += len(news)
        trimmed = (_trimmed(self.model.network, self.windows.limit, path) for path in self.paths + news)
        self.paths = [path for path in trimmed if len(path)]
        branches = np.concatenate([np.zeros(0, BRANCH), *self.paths], dtype=BRANCH)
        self.nogoods = Nogoods(offsets([len(path) for path in self.paths]), branches)
        self.path.progress.depth = 0
        self.path.progress.patience = self.patience

    def _make_room(self) -> None:
        """Double the path or the trail, whichever is full."""
        windows = self.windows
        path = self.path
        if path.progress.depth == len(path.mark):
            self.path = Path(path.progress, _doubled(path.branches), _doubled(path.rated), _doubled(path.mark))
        else:
            trail = {name: _doubled(getattr(windows, name)) for name in ("trail_limit", "trail_value")}
            self.windows = replace(windows, **trail)


def _doubled(array: Branches) -> Branches:
    return np.concatenate((array, array), dtype=array.dtype)


def _trimmed(network: SlotNetwork, limits: Ints, path: Branches) -> Branches:
    """Drop from a path what holds at the root, what rests on an assumption that cannot, and what leads nowhere."""
    path = path[path["value"] > limits[path["limit"]]]
    latest = -limits[network.opposite[path["limit"]]] - network.duration[path["limit"]]
    is_alive = np.logical_and.accumulate(~path["assumed"] | (path["value"] <= latest))
    conclusions = np.flatnonzero(is_alive & ~path["assumed"])
    return path[: conclusions[-1] + 1 if len(conclusions) else 0]


def _new_windows(network: SlotNetwork, limits: Ints) -> Domains:
    """Make windows with every limit and machine queued. The machine that stands for none is queued for ever."""
    count = len(limits)
    machines = len(network.members)
    state = new_record(STATE)
    state.risen = count
    state.stale = machines
    return Domains(
        state=state,
        limit=limits,
        order=np.arange(count, dtype=np.uint32),
        trail_limit=np.zeros(4 * count, np.uint32),
        trail_value=np.zeros(4 * count, Tick),
        saved_at=np.full(count, -1),
        risen=np.arange(1 << count.bit_length(), dtype=np.uint32),
        has_risen=np.ones(count, np.bool_),
        stale=np.arange(1 << machines.bit_length(), dtype=np.uint32),
        is_stale=np.ones(machines + 1, np.bool_),
        implied=np.zeros(count, Tick),
        taken=np.zeros(count, np.uint32),
        set_end=np.zeros(count, Tick),
        set_room=np.zeros(count, Tick),
        busy_from=zeros(machines + 1),
        busy_until=zeros(machines + 1),
        least_cost=zeros(len(network.workloads.slot_start) - 1),
    )


def _new_path(length: int) -> Path:
    return Path(new_record(PROGRESS), np.zeros(length, BRANCH), *zeros(2, length))
