"""Shaving: suppose that an operation runs at one end of its window; if that is refuted, cut the end off."""

from mlps_models.kernels.propagation import Domains, Network, is_possible, raise_margin, slack
from search.jit import kernel, step

REFUTED = -1


@kernel
def shave(network: Network, domains: Domains, v: int) -> int:
    """The number of cuts made in the operation's window, or REFUTED."""
    cuts = 0
    for side in range(2):
        width = max(1, slack(network, domains, v) // 8)
        while slack(network, domains, v) > 0 and not _may_start_within(network, domains, side, v, width):
            raise_margin(network, domains, side, v, domains.margin[side, v] + width)
            if not is_possible(network, domains):
                return REFUTED
            cuts += 1
            width = max(1, min(width, slack(network, domains, v) // 2))
    return cuts


@step
def _may_start_within(network: Network, domains: Domains, side: int, v: int, width: int) -> bool:
    for other in range(len(network.duration)):
        domains.saved[0, other], domains.saved[1, other] = domains.margin[0, other], domains.margin[1, other]
    raise_margin(network, domains, 1 - side, v, domains.margin[1 - side, v] + slack(network, domains, v) - width + 1)
    possible = is_possible(network, domains)
    for other in range(len(network.duration)):
        domains.margin[0, other], domains.margin[1, other] = domains.saved[0, other], domains.saved[1, other]
    for machine in range(len(domains.stale)):
        domains.stale[machine] = False
    return possible
