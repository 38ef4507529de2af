"""Shaving: suppose that an operation runs at one end of its window; if that is refuted, cut the end off."""

from instances.jit import kernel, step
from mlps_models.kernels.propagation import Shop, Trial, is_possible, raise_margin, slack

REFUTED = -1


@kernel
def shave(shop: Shop, trial: Trial, v: int) -> int:
    """The number of cuts made in the operation's window, or REFUTED."""
    cuts = 0
    for side in range(2):
        width = max(1, slack(shop, trial, v) // 8)
        while slack(shop, trial, v) > 0 and not _may_start_within(shop, trial, side, v, width):
            raise_margin(shop, trial, side, v, trial.margin[side, v] + width)
            if not is_possible(shop, trial):
                return REFUTED
            cuts += 1
            width = max(1, min(width, slack(shop, trial, v) // 2))
    return cuts


@step
def _may_start_within(shop: Shop, trial: Trial, side: int, v: int, width: int) -> bool:
    for other in range(len(shop.duration)):
        trial.saved[0, other], trial.saved[1, other] = trial.margin[0, other], trial.margin[1, other]
    raise_margin(shop, trial, 1 - side, v, trial.margin[1 - side, v] + slack(shop, trial, v) - width + 1)
    possible = is_possible(shop, trial)
    for other in range(len(shop.duration)):
        trial.margin[0, other], trial.margin[1, other] = trial.saved[0, other], trial.saved[1, other]
    for machine in range(len(trial.stale)):
        trial.stale[machine] = False
    return possible
