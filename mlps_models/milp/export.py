"""The model in the user's own units, to extend or to hand to another solver."""

import tempfile
from pathlib import Path

from instances.problem import Problem
from instances.times import MICRO
from mlps_models.milp.layout import Layout
from mlps_models.milp.model import Model, build


def open_model(problem: Problem, formulation: str) -> Model:
    """Its horizon holds every schedule that is shifted left. `operation` maps (job, step) to an index."""
    model = build(Layout(problem, formulation, problem.tick / MICRO, problem.horizon))
    jobs = problem.instance.jobs
    steps = zip(problem.job.tolist(), problem.first_step.tolist(), strict=True)
    model.operation = {(jobs[j].id, step + 1): v for v, (j, step) in enumerate(steps) if jobs[j].operations}
    return model


def model_bytes(model: Model, suffix: str) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model" + suffix)
        model.write(str(path), io_options={"symbolic_solver_labels": True})
        return path.read_bytes()
