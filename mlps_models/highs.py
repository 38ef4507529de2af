"""Run HiGHS with no gap, and report each bound and solution as it comes."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import highspy
import numpy as np

from search.arrays import Floats
from search.run import Run


class Program(NamedTuple):
    """A program is a mixed-integer minimisation whose optimum, divided by `scale`, bounds the run's cost."""

    cost: Any
    matrix: Any
    """The matrix is sparse, by columns: it has `indptr`, `indices` and `data`."""
    rows: tuple[Any, Any]
    """These are the rows' lower and upper bounds, as `columns` has the columns'."""
    columns: tuple[Any, Any]
    whole: Sequence[bool]
    """It tells for each column whether it is an integer."""
    scale: float
    offset: float = 0
    """This is the constant term of the cost."""


def minimise(
    program: Program, run: Run, seconds: float, prove: Callable[[float], None], offer: Callable[[Any], object],
    *, workers: int = 1, first: Sequence[float] | None = None,
) -> Floats | None:  # fmt: skip
    """Solve the program, handing each bound to `prove`, in ticks, and the values of each better solution to `offer`.

    Returns the rows' dual values, if the program has no integers and is solved.
    """
    solver = _solver_for(program)
    highspy.Highs.resetGlobalScheduler(True)  # or it keeps the count of threads that this thread last asked for
    solver.setOptionValue("threads", workers)
    solver.setOptionValue("time_limit", min(seconds, run.remaining, 1e9))
    solver.setOptionValue("random_seed", run.seed % 2**31)
    if run.evaluations is not None:
        solver.setOptionValue("mip_max_nodes", min(run.evaluations, 2**31 - 1))
    if first is not None:
        solver.setSolution(len(first), np.arange(len(first), dtype=np.int32), np.array(first, float))

    def report(bound: float) -> None:
        if math.isfinite(bound):
            prove(bound / program.scale)

    def look(event: Any) -> None:
        report(event.data_out.mip_dual_bound)
        event.interrupt(run.over)

    solver.cbMipInterrupt.subscribe(look)
    solver.cbMipImprovingSolution.subscribe(lambda event: offer(np.array(event.data_out.mip_solution)))
    solver.run()
    status = solver.getModelStatus()
    info = solver.getInfo()
    if info.primal_solution_status == highspy.kSolutionStatusFeasible:
        offer(np.array(solver.getSolution().col_value))
    if status == highspy.HighsModelStatus.kInfeasible and first is None:
        prove(math.inf)
    elif any(program.whole):
        report(info.mip_dual_bound)
    elif status == highspy.HighsModelStatus.kOptimal:
        report(info.objective_function_value)
        return np.array(solver.getSolution().row_dual)
    return None


def _solver_for(program: Program) -> Any:
    """Return a silent HiGHS that holds the program, with tolerances tight enough for a proof."""
    lp = highspy.HighsLp()
    lp.num_col_ = len(program.cost)
    lp.num_row_ = len(program.rows[0])
    lp.col_cost_ = program.cost
    lp.offset_ = program.offset
    lp.col_lower_, lp.col_upper_ = program.columns
    lp.row_lower_, lp.row_upper_ = program.rows
    matrix = program.matrix
    lp.a_matrix_.start_ = matrix.indptr
    lp.a_matrix_.index_ = matrix.indices
    lp.a_matrix_.value_ = matrix.data
    if any(program.whole):
        kinds = highspy.HighsVarType
        lp.integrality_ = [kinds.kInteger if whole else kinds.kContinuous for whole in program.whole]
    solver = highspy.Highs()
    solver.silent()
    solver.passModel(lp)
    solver.setOptionValue("mip_rel_gap", 0.0)  # the default of 1e-4 is no proof
    solver.setOptionValue("mip_abs_gap", 0.9 * program.scale)  # costs are whole ticks
    solver.setOptionValue("mip_feasibility_tolerance", 1e-7)
    return solver
