"""This module turns a run's proof into a certificate. It is the only place where the search and the checker meet."""

from pathlib import Path

from instances.errors import InputError, quote
from instances.model.objective_parser import DELIVERY
from instances.text.saving import check_writable, replacing
from mlps.running.settings import Settings
from mlps_models.lcg import encoding
from mlps_models.lcg.formula import Formula
from mlps_models.lcg.proof import Proof
from search.arrays import NEVER
from search.problem import Problem
from search.run import Claim
from validation.bundling import without_calendar
from validation.certificates import file
from validation.certificates.shop import CertifiedShop
from validation.certificates.stated import StatedInstance


def check_request(path: Path, settings: Settings) -> None:
    """Refuse a method or an objective that has no certificates, and a path that cannot be written."""
    if settings.method != "auto":
        raise InputError(f'only the method "auto" writes a certificate, and {quote(settings.method)} does not.')
    if settings.objective not in (*file.OBJECTIVES, DELIVERY):
        raise InputError(
            f"a certificate cannot cover {quote(settings.objective)}. It covers {', '.join(file.OBJECTIVES)}."
        )
    check_writable(path)


def check_problem(problem: Problem) -> None:
    """Refuse a problem whose rules or size a certificate cannot cover."""
    encoding.SUPPORT.check(problem.features)
    if len(problem.option_machine) > encoding.OPTIONS:
        raise InputError(f"a certificate covers at most {encoding.OPTIONS:,} operations and options.")
    if problem.capacity.max(initial=0) >= encoding.UNITS:
        raise InputError(f"a certificate covers machines with fewer than {encoding.UNITS:,} units.")
    if max(problem.horizon, horizon_of(problem)) >= encoding.LONGEST:
        raise InputError("the times have too many digits for a certificate. Use a larger unit, or fewer decimals.")


def horizon_of(problem: Problem) -> int:
    """Return the horizon that the checker grants."""
    plant = CertifiedShop(StatedInstance(without_calendar(problem.given)), problem.tick)
    return plant.horizon(list(plant.steps.values()))


def write(path: Path, problem: Problem, objective: str, claim: Claim) -> None:
    """Write a claim's certificate. A bound of 0 needs no steps, nor does an operation that has no usable option."""
    proof = claim.proof if isinstance(claim.proof, Proof) else Proof(Formula())
    jobs = problem.given.jobs
    formula = proof.formula
    steps = zip(problem.job.tolist(), problem.first_step.tolist(), strict=True)
    header = file.Header(
        objective=objective,
        bound=None if claim.bound == NEVER else claim.bound,
        tick=problem.tick,
        weight=problem.weight_tick,
        names=proof.names,
        operations=[(jobs[j].id, step + 1) for j, step in steps],
        holds=formula.holds,
        variables=formula.variables,
        arcs=formula.arc_names,
        clauses=formula.clause_names,
        loads=[cumulative.name for cumulative in formula.loads],
    )
    with replacing(path) as target:
        file.write_certificate(target, header, proof.blocks())
