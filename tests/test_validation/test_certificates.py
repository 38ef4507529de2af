"""True certificates verify, and no false claim does, however the file or the instance is altered."""

import gzip
import random
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest import mock

import pytest
from hypothesis import assume, given

import mlps
from instances.text import limits
from mlps import Instance, Job, Machine, Operation
from mlps_models.lcg import encoding
from tests.conftest import LONG
from tests.strategies import (
    chain,
    changeover_shop,
    door,
    one_bad_job,
    random_instance,
    random_plant,
    random_shop,
    random_works,
    seeds,
    sliver,
)  # fmt: skip
from validation.certificates import file, verifying


@pytest.fixture(scope="module")
def path():
    with TemporaryDirectory() as folder:
        yield Path(folder, "bound.proof")


def certified(seed, path, size=7):
    rng = random.Random(seed)
    instance = rng.choice([random_shop, random_shop, random_plant, lambda *a: random_instance(*a, dated=True)])(
        seed, size
    )
    objective = rng.choice(["makespan", *file.OBJECTIVES])
    return instance, mlps.solve(instance, objective=objective, certificate=path, workers=1 + seed % 2, time_limit=60)


def rewritten(path, header, blocks):
    with path.open("wb") as target:
        file.write_certificate(target, header, blocks)
    return path


def is_verified(instance, path):
    try:
        return mlps.verify(instance, path).verified
    except mlps.InputError:
        return False


def check_true_certificate(seed, path, size):
    instance, result = certified(seed, path, size)
    assert result.status in ("optimal", "infeasible") or instance.has_slivers
    for short in (0, 10**9):
        with mock.patch.object(verifying, "SHORT", short):
            found = mlps.verify(instance, path)
        assert (found.verified, found.objective) == (True, result.objective), found
        assert found.lower_bound == (None if result.status == "infeasible" else result.lower_bound)


@given(seeds)
def test_a_true_certificate_verifies_compiled_or_not(path, seed):
    check_true_certificate(seed, path, 7)


@LONG
def test_thousands_of_true_certificates_verify(path):
    for seed in range(2000):
        check_true_certificate(seed, path, 5 + seed % 7)


def altered(value, rng):
    """One number, name or entry of the header's lists."""
    if isinstance(value, list) and value:
        k, value = rng.randrange(len(value)), list(value)
        change = rng.random()
        value[k : k + 1] = [altered(value[k], rng)] if change < 0.8 else [rng.choice(value)] * rng.choice([0, 1, 2])
        return value
    if isinstance(value, int):
        return rng.choice([value + 1, value - 1, value + 2, value ^ 1, 0, -1, 2 * value, 2**70, None])
    return rng.choice(
        ["start", "end", "before", "order", "setup", "limit", "horizon", "lasts at most", "A", "B", 1, []]
    )


@given(seeds)
def test_no_alteration_proves_more_than_the_optimum(path, seed):
    (instance, result), rng = certified(seed, path), random.Random(seed)
    assume(result.status == "optimal")
    header, blocks = file.read_certificate(path)
    steps = b"".join(blocks)
    for _ in range(8):
        false, data = header._replace(bound=rng.choice([header.bound + 1] * 3 + [None])), bytearray(steps)
        for name in rng.sample(header._fields[5:], rng.randint(0, 3)):
            false = false._replace(**{name: altered(getattr(false, name), rng) if getattr(false, name) else []})
        for k in rng.sample(range(len(data)), min(len(data), rng.randint(0, 2))):
            data[k] = rng.choice([data[k] ^ 1, data[k] ^ 2, data[k] ^ 8, rng.randrange(256)])
        assert not is_verified(instance, rewritten(path, false, [bytes(data)] * bool(data)))


def eased(instance, rng):
    """One thing is changed, as a rule so that a better schedule may be possible."""
    jobs, machines = list(instance.jobs), list(instance.machines)
    j, m = rng.randrange(len(jobs)), rng.randrange(len(machines))
    job, machine, steps = jobs[j], machines[m], list(jobs[j].operations)
    if (kind := rng.random()) < 0.35:
        changes = {"count": machine.count + (not machine.unlimited), "setups": machine.setups[1::2], "shifts": ()}
        changes |= {"downtime": machine.downtime[1:], "breaks": machine.breaks[1:]}
        machines[m] = replace(machine, **dict([rng.choice(list(changes.items()))]))
    elif kind < 0.55 or not steps:
        changes = {"release": 0, "parent": None, "after": (), "weight": job.weight / 2, "due": (job.due or 0) + 2}
        jobs[j] = replace(job, **dict([rng.choice(list(changes.items()))]))
    else:
        step = steps[k := rng.randrange(len(steps))]
        options = [[(o.machine, o.duration * rng.choice([0, 0.5]), o.needs) for o in step.options]]
        options += [[tuple(o) for o in step.options], [*step.options, ("new", 1)]]
        changes = {"options": rng.choice(options), "blocks": False, "max_wait": None, "family": "z"}
        steps[k] = replace(step, **dict([rng.choice([*changes.items(), ("min_wait", (step.min_wait - 2) * (k > 0))])]))
        jobs[j] = replace(job, operations=steps)
    return replace(instance, jobs=jobs, machines=machines)


@given(seeds)
def test_a_certificate_holds_for_an_easier_instance_only_if_its_bound_does(path, seed):
    (instance, result), rng = certified(seed, path), random.Random(seed)
    for easier in (eased(eased(instance, rng), rng) for _ in range(3)):
        if found := mlps.verify(easier, path):
            best = mlps.solve(easier, "tcea", objective=result.objective, evaluations=100, workers=1)
            assert best.schedule is None or (found.lower_bound is not None and found.lower_bound <= best.value)


def test_it_holds_with_one_more_job_in_any_order_and_not_with_a_shortcut(here):
    instance = changeover_shop(0, jobs=5, machines=3)
    result = mlps.solve(instance, certificate="a.proof")
    more = replace(instance, jobs=[Job("new", chain(("M0", 40.5), ("M9", 3))), *instance.jobs[::-1]])
    assert (result.status, mlps.verify(more, "a.proof").lower_bound) == ("optimal", result.makespan)
    mlps.solve(one_bad_job(), certificate="b.proof")
    shortcut = replace(one_bad_job(), jobs=[*one_bad_job().jobs, Job("rinse", chain(("M", 1)))])
    assert mlps.verify(one_bad_job(), "b.proof").lower_bound is None and not mlps.verify(shortcut, "b.proof")


def test_the_commands(command):
    mlps.write(door(), "door.json")
    mlps.write(replace(door(), jobs=[replace(door().jobs[0], operations=door().jobs[0].operations[:2])]), "less.json")
    solved = command("solve", "door.json", "--certificate", "door.proof", "--json").json
    assert (solved["status"], solved["lower_bound"], solved["bound_source"]) == ("optimal", 13, "clause learning")
    ended = command("verify", "door.json", "door.proof", "--json")
    assert (ended.status, *map(ended.json.get, ("verified", "objective", "lower_bound"))) == (0, True, "makespan", 13)
    refused = command("verify", "less.json", "door.proof")
    assert refused.status == 1 and "does not follow from this instance. It claims that " in refused.out
    assert "lacks the operation" in refused.out
    assert command("verify", "less.json", "door.proof", "--json").json["lower_bound"] == 0


def test_a_bound_below_the_optimum_is_certified_too(here):
    instance = mlps.generate(1, operations=400, levels=2, machines=8, operators=3, shifts=True)
    result = mlps.solve(instance, certificate="a.proof", evaluations=10, workers=1)
    static = mlps.solve(instance, "dispatch", evaluations=1).lower_bound
    assert 0.9 * static <= mlps.verify(instance, "a.proof").lower_bound == result.lower_bound < result.makespan


def test_the_bound_with_slivers_holds_between_the_ticks(here):
    assert mlps.solve(sliver(), certificate="a.proof").lower_bound == mlps.verify(sliver(), "a.proof").lower_bound == 11


def test_a_need_that_cannot_be_met_takes_no_steps(here):
    instance = Instance([Job("j", [Operation("M", 1, needs={"crew": 2})])])
    assert mlps.solve(instance, certificate="a.proof").status == "infeasible"
    assert mlps.verify(instance, "a.proof").lower_bound is None
    assert not mlps.verify(replace(instance, machines=[Machine("crew", 2)]), "a.proof")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--method", "cpsat"], 'only the method "auto"'),
        (["--objective", "max-tardiness"], "It covers makespan, tardiness, flow-time"),
        (["--cluster", "tcp://127.0.0.1:1"], "not on a cluster"),
        (["--out", "a.json"], "names this file twice"),
        (["--certificate", "door.json"], "this is the instance"),
        (["--certificate", "no/folder"], "its folder does not exist"),
    ],
)
def test_what_cannot_be_certified_is_refused_before_the_search(command, flags, message):
    mlps.write(door(), "door.json")
    ended = command("solve", "door.json", "--certificate", "a.json", *flags)
    assert ended.status == 2 and message in ended.err and not Path("a.json").exists()


@pytest.mark.parametrize(
    ("limit", "enough", "too_little", "message"),
    [("OPTIONS", 5, 4, "at most 4 operations"), ("LONGEST", 200, 9, "digits"), ("UNITS", 2, 1, "fewer than 1 units")],
)
def test_so_is_what_is_too_large(here, limit, enough, too_little, message):
    with mock.patch.object(encoding, limit, enough):
        assert mlps.solve(door(), certificate="a.proof").status == "optimal"
    with mock.patch.object(encoding, limit, too_little), pytest.raises(mlps.InputError, match=message):
        mlps.solve(door(), certificate="a.proof")


def test_a_proof_that_outgrows_the_limit_leaves_the_last_bound(here):
    instance = changeover_shop(1, jobs=8, machines=8)
    with mock.patch.object(limits, "PROOF_BYTES", 8000):
        result = mlps.solve(instance, certificate="a.proof", time_limit=0.5)
    assert 0 < mlps.verify(instance, "a.proof").lower_bound == result.lower_bound < result.makespan


def test_a_small_file_cannot_ask_for_endless_work(path):
    mlps.solve(door(), certificate=path)
    header = file.read_certificate(path)[0]._replace(
        clauses=[["options", 0, [1] * 50_000 + [0]]], names=file.MOST_CLAUSES
    )
    assert file.read_certificate(rewritten(path, header, [b"\1\0" + b"\1" * 200_000 + b"\7"]))[0].names < 10**6
    with pytest.raises(mlps.InputError, match="step 1 is damaged"):
        mlps.verify(door(), path)


def test_a_full_disk_costs_only_the_certificate(command):
    mlps.write(door(), "door.json")
    with mock.patch.object(file, "write_certificate", side_effect=OSError(28, "No space left on device")):
        ended = command("solve", "door.json", "--certificate", "a.proof", "--out", "plan.json")
    assert (ended.status, "No space left" in ended.err, Path("a.proof").exists()) == (2, True, False)
    assert mlps.validate(door(), "plan.json").makespan == 13


def block(content):
    return len(content).to_bytes(4, "little") + content


DAMAGE = {
    "empty": (lambda whole: b"", "not a certificate"),
    "text": (lambda whole: b"makespan 13", "not a certificate"),
    "cut short": (lambda whole: whole[:-20], "damaged"),
    "a flipped bit": (lambda whole: whole[:-30] + bytes([whole[-30] ^ 4]) + whole[-29:], "damaged|unpacks"),
    "a bomb": (lambda whole: whole + gzip.compress(block(bytes(2**21))) * 10_000, "unpacks to more"),
    "a long block": (lambda whole: gzip.compress(b"\xff" * 40), "unpacks to more"),
    "deep JSON": (lambda whole: gzip.compress(block(b"[" * 10**5)), "not a certificate"),
    "a fraction": (lambda whole: gzip.compress(block(b'{"tick": 0.5}')), "not a certificate"),
    "newer": (lambda whole: gzip.compress(block(b'{"format": "mlps-certificate", "version": 2}')), "Upgrade mlps"),
    "no lists": (lambda whole: gzip.compress(block(b'{"format": "mlps-certificate", "version": 1}')), '"objective"'),
}


@pytest.mark.parametrize("kind", DAMAGE)
def test_a_damaged_file_is_bad_input(here, kind):
    damage, message = DAMAGE[kind]
    mlps.solve(door(), certificate="a.proof")
    Path("a.proof").write_bytes(damage(Path("a.proof").read_bytes()))
    with pytest.raises(mlps.InputError, match=f"a.proof: .*({message})"):
        mlps.verify(door(), "a.proof")


@pytest.mark.parametrize("short", [0, 10**9], ids=["compiled", "plain"])
@pytest.mark.parametrize("steps", [b"\0\1\xff\x7f\0\7", b"\0\0\x80\x80\x40\7", b"\0\0", b"\xff" * 9, b"\0\0\5\7"])
def test_a_step_that_names_nothing_is_bad_input(path, steps, short):
    mlps.solve(door(), certificate=path)
    with mock.patch.object(verifying, "SHORT", short), pytest.raises(mlps.InputError, match="step 1 is damaged"):
        mlps.verify(door(), rewritten(path, file.read_certificate(path)[0], [steps]))


@pytest.mark.parametrize(
    "steps", [b"", b"\0\0\7", b"\0\0\1\7", b"\0\1\1\0\1\7", b"\0\0\4\0\7\7", b"\0\0\3\1\0\7", b"\0\0\2\1\0\0\0\7"]
)
def test_a_contradiction_does_not_follow_from_nothing_or_from_itself(path, steps):
    mlps.solve(door(), certificate=path)
    assert not mlps.verify(door(), rewritten(path, file.read_certificate(path)[0], [steps] * bool(steps)))


@given(seeds)
def test_links_and_deadlines_are_certified_and_a_looser_instance_is_not(path, seed):
    instance = random_works(seed, 6, rules=("links", "deadline"))
    result = mlps.solve(instance, objective=file.OBJECTIVES[seed % 3], certificate=path, workers=1, time_limit=60)
    exact = mlps.solve(instance, "cpsat", objective=result.objective, workers=1)
    assert exact.caveats or (result.status, result.value) == (exact.status, exact.value)
    assert mlps.verify(instance, path).lower_bound == (None if result.status == "infeasible" else result.lower_bound)
    assert mlps.verify(instance, path).verified
    for easier in (
        replace(instance, links=[]),
        replace(instance, jobs=[replace(j, deadline=None) for j in instance.jobs]),
    ):
        best = mlps.solve(easier, "cpsat", objective=result.objective, workers=1).value
        if best is not None and (result.status == "infeasible" or best < result.lower_bound):
            assert not is_verified(easier, path)


def test_a_certificate_holds_for_no_instance_with_a_rule_that_it_does_not_cover(path):
    jobs = [Job(name, chain(("M", 2))) for name in "ab"]
    assert mlps.solve(Instance(jobs), certificate=path).lower_bound == 4
    assert mlps.verify(Instance(jobs, [Machine("M", batch=2)]), path).reason == "a certificate does not cover batch."
    assert not mlps.verify(Instance([replace(job, optional=True) for job in jobs]), path)


def test_options_whose_resources_keep_the_same_hours_share_a_calendar(path):
    """Here one option has a machine and a need with the plant's shifts, and the other has no machine."""
    check_true_certificate(163660, path, 7)
