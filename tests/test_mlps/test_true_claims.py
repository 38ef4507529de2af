"""Cases in which features meet, each with its right value."""

import logging
import shutil
import subprocess
from dataclasses import replace
from itertools import combinations
from pathlib import Path

import numpy as np
import pyjobshop
import pytest
from hypothesis import given, settings

import mlps
from benchmarks.planted import RARE_RULES, RULES, planted_shop
from instances.model.schedule import RUNNING
from instances.model.side_rules import Budget
from mlps import Instance, Job, Machine, Operation
from mlps.reports.tabulation import LATEX_PREAMBLE, Listing
from planning.plant import WorkDone, as_plant
from tests.fuzzing.cases import cases
from tests.fuzzing.judge import judge
from tests.strategies import chain

EXACT = ("auto", "cpsat", "milp")


@pytest.mark.parametrize("is_replan", [False, True])
def test_random_cases_over_the_whole_product(is_replan):
    @settings(max_examples=6 * settings().max_examples)
    @given(cases(is_replan))
    def check(case):
        outcomes.append(judge(case))

    outcomes = []
    check()
    assert outcomes.count("brute-forced") > len(outcomes) / 5


@pytest.mark.parametrize("method", EXACT)
def test_a_finished_job_cannot_wait_for_its_due_date(method):
    jobs = [Job("top", chain(("A", 2)), due=7), Job("part", chain(("M", 3)), "top", due=15, weight=2)]
    old = [("part", 1, "M", 0, 3), ("top", 1, "A", 20, 22)]
    result = mlps.replan(Instance(jobs), old, 5, method, objective="earliness + tardiness")
    assert (result.status, result.value) == ("optimal", 24)


@pytest.mark.parametrize("method", EXACT)
def test_weights_with_six_decimals_cut_no_optimum_off(method):
    jobs = [
        Job("a", chain(("M", 3)), due=6, after=["c"]),
        Job("b", chain(("M", 2), ("M", 3), ("M", 3)), due=14, weight=0.142857),
        Job("c", chain(("M", 2), ("M", 5))),
    ]
    result = mlps.solve(Instance(jobs), method, objective="0.1*max-tardiness + 0.142857*tardiness")
    assert (result.status, result.value, result.lower_bound) == ("optimal", 1.05306, 1.05306)


@pytest.mark.parametrize("method", ["auto", "cpsat"])
def test_an_earlier_part_of_the_objective_gives_no_millionth_away(method):
    instance = Instance([Job("a", chain(("A", 1.000001), ("A", 1), ("A", 1)), due=4)])
    result = mlps.solve(instance, method, objective="makespan then earliness")
    assert (result.status, result.values) == ("optimal", {"makespan": 3.000001, "earliness": 0.999999})


def test_times_with_six_decimals_take_few_conflicts_on_one_worker():
    first = [Operation("B", 2.863848), Operation(options=[("C", 4.19438), ("A", 2.401655)]), Operation("B", 3.211192)]
    jobs = [Job("x", first), Job("y", [Operation(options=[("B", 4.056084), ("A", 4.315734)])])]
    result = mlps.solve(Instance(jobs), "cpsat", workers=1, evaluations=500)
    assert (result.status, result.makespan) == ("optimal", 9.581237)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("name", "method", "objective", "status", "value"),
    [
        ("large-bound", "auto", "tardiness", "optimal", 13.150938),
        ("fine-sum", "auto", "flow-time", "optimal", 23.260093),
        ("fine-blocking", "auto", "max-tardiness + tardiness", "optimal", 32.497472),
        ("contradictory-links", "cpsat", "tardiness", "infeasible", None),
        ("fine-consecutive", "auto", "makespan + flow-time", "optimal", 19.052514),
        ("fine-loads", "cpsat", "2*earliness + 0.142857*loads", "optimal", 0.285714),
    ],
)
def test_cpsat_settles_small_shops_with_awkward_numbers(name, method, objective, status, value):
    path = Path(__file__).parents[1] / "fuzzing" / "findings" / f"{name}.json"
    result = mlps.solve(path, method, objective=objective, workers=1, time_limit=60)
    assert (result.status, result.value) == (status, value)


class TestTransport:
    @pytest.fixture
    def plant(self, save):
        """The quicker mill is the further away: 4 + 1 + 5 beats 4 + 9 + 3."""
        save("plant/operations.csv", "job,step,machine,duration\na,1,saw,4\na,2,near,5\na,2,far,3\n")
        save("plant/transport.csv", "from,to,time\nsaw,near,1\nsaw,far,9\n")
        return mlps.read("plant")

    @pytest.mark.parametrize("method", [*EXACT, "tcea", "tcea-paper", "dispatch"])
    def test_the_way_that_is_taken_counts(self, plant, method):
        result = mlps.solve(plant, method, **{} if method in EXACT else {"evaluations": 200})
        assert result.makespan == 10 >= result.lower_bound and (result.status == "optimal" or method not in EXACT)

    def test_the_validator_names_a_way_that_is_too_short(self, plant):
        assert mlps.validate(plant, [("a", 1, "saw", 0, 4), ("a", 2, "near", 5, 10)], model=True).feasible
        (violation,) = mlps.validate(plant, [("a", 1, "saw", 0, 4), ("a", 2, "far", 5, 8)]).violations
        assert (violation.constraint, violation.amount) == ("transport", 8)

    @pytest.mark.parametrize("name", ["shop.json", "shop.xlsx"])
    def test_our_files_keep_it(self, plant, name):
        one_way = replace(plant, transport={("saw", "far"): 2.5})
        mlps.write(one_way, name)
        assert mlps.read(name) == one_way

    def test_a_replan_counts_from_the_machine_that_the_part_is_on(self, plant):
        old = [("a", 1, "saw", 0, 4), ("a", 2, "far", 13, 16)]
        assert mlps.replan(plant, old, 4.5).makespan == 10


class TestRunningSteps:
    """The long step is running. If it could wait, the short one would go first, and nothing would be late."""

    @pytest.fixture
    def plant(self, save):
        save("plant/operations.csv", "job,step,machine,duration,due\nlong,1,M,10,20\nshort,1,M,2,2\n")
        save("plant/progress.csv", "job,step,status,remaining\nlong,1,running,6\n")
        return mlps.read("plant")

    def test_tradeoff(self, plant):
        assert [point[:2] for point in mlps.tradeoff(plant).points] == [(8, 6)]

    def test_bench(self, plant, save):
        save("mine.py", "def solve(instance):\n    return [('short', 1, 'M', 0, 2), ('long', 1, 'M', 2, 8)]")
        ours, theirs = mlps.bench("plant", ["cpsat", "mine.py:solve"], objective="tardiness").runs
        assert ours["tardiness"] == 6 and theirs["status"] == "failed" and "running already" in theirs["reason"]

    @pytest.mark.parametrize("name", ["shop.json", "shop.xlsx"])
    def test_convert(self, plant, name):
        mlps.write(plant, name)
        assert mlps.solve(name, objective="tardiness").tardiness == 6

    @pytest.mark.parametrize("name", ["shop.csv", "shop.txt"])
    def test_a_format_that_would_lose_it_is_refused(self, plant, name):
        with pytest.raises(mlps.InputError, match="running already"):
            mlps.write(plant, name)

    def test_the_exported_model(self, plant):
        import pyomo.environ as pyo

        model = mlps.milp_model(plant, objective="tardiness")
        pyo.SolverFactory("appsi_highs").solve(model)
        verdict = mlps.validate(plant, model)
        assert (pyo.value(model.objective), verdict.feasible, verdict.tardiness) == (pytest.approx(6), True, 6)

    def test_the_evaluator(self, plant):
        evaluator = mlps.evaluator(plant, "tardiness")
        assert evaluator.operations == (("short", 1),) and evaluator.improve([0])[1] == evaluator.evaluate([0]) == 6
        assert mlps.validate(plant, evaluator.schedule([0])).feasible

    def test_the_validator(self, plant):
        (violation,) = mlps.validate(plant, [("short", 1, "M", 0, 2), ("long", 1, "M", 2, 8)]).violations
        assert (violation.constraint, violation.amount) == ("running", 2)


@pytest.mark.parametrize("rules", [pair for pair in combinations(RULES, 2) if "links" in pair], ids=" and ".join)
def test_a_planted_shop_with_links_gets_a_schedule_without_any_prover(rules):
    instance, plan = planted_shop(500, rules)
    assert mlps.validate(instance, plan).feasible
    assert mlps.solve(instance, "tcea", evaluations=1, workers=1).schedule


@pytest.mark.parametrize("rule", RARE_RULES)
def test_so_does_one_with_a_rare_rule_before_cpsat_begins(rule):
    assert mlps.solve(planted_shop(500, [rule, "options"])[0], time_limit=0).schedule


class TestPyJobShopTakes:
    def model(self, demands=(1, 1), capacity=1, weight=1, optional=False):
        model = pyjobshop.Model()
        power = model.add_renewable(capacity)
        for demand in demands:
            task = model.add_task(model.add_job(weight=weight, due_date=0), optional=optional)
            model.add_mode(task, power, np.int64(3), demand)
        model.set_objective(weight_total_tardiness=weight)
        return model

    @pytest.mark.parametrize("optional", [np.False_, 0])
    def test_numpys_numbers_and_any_value_for_a_flag(self, optional):
        assert mlps.solve(self.model(weight=np.int64(2), optional=optional)).value == 2 * 2 * (3 + 6)

    @pytest.mark.parametrize("demands", [(20_000, 30_000, 30_000), (20_001, 29_999, 30_000)])
    def test_large_demands(self, demands):
        result = mlps.solve(self.model(demands, capacity=50_000))
        assert (result.status, result.value, result.to_pyjobshop().objective) == ("optimal", 12, 12)

    def test_a_billion_units(self):
        jobs = [Job(str(k), [Operation("M", 1, needs={"watts": 600_000_001 + k})]) for k in range(2)]
        assert mlps.solve(Instance(jobs, [Machine("M", 2), Machine("watts", 10**9)])).makespan == 2


class TestBesideARunningStep:
    def plant(self, needs, other_needs, count, **keywords):
        jobs = [Job("begun", [Operation("M", 5, needs=needs)]), Job("new", [Operation("N", 4, needs=other_needs)])]
        instance = Instance(jobs, [Machine("M"), Machine("N"), Machine("watts", count)], **keywords)
        return as_plant(instance).with_facts(work_done={("begun", jobs[0].labels[0]): WorkDone(RUNNING)})

    @pytest.mark.parametrize(("needs", "makespan"), [({}, 5), ({"watts": 20_000}, 5), ({"watts": 20_001}, 9)])
    def test_large_needs_get_what_is_left(self, needs, makespan):
        result = mlps.solve(self.plant(needs, {"watts": 30_000}, 50_000))
        assert (result.status, result.makespan) == ("optimal", makespan)

    def test_a_shorter_step_cannot_take_its_need_at_the_same_moment(self):
        plant = self.plant({"watts": 1}, {"watts": 1}, 1)
        rows = [replace(row, start=0, end=row.end - row.start) for row in mlps.solve(plant).schedule]
        assert [one.constraint for one in mlps.validate(plant, mlps.Schedule(rows)).violations] == ["needs"]

    def test_its_setup_counts_in_every_value_and_limit(self):
        machine = Machine("M", setups=[(None, "begun", 5), ("begun", "short", 2)])
        jobs = [Job(name, [Operation("M", time)]) for name, time in (("begun", 1), ("short", 1), ("long", 9))]
        plant = as_plant(Instance(jobs, [machine]))
        plant = plant.with_facts(work_done={("begun", jobs[0].labels[0]): WorkDone(RUNNING)})
        result = mlps.solve(plant, objective="setup-time then flow-time", workers=1)
        assert (result.status, result.values) == ("optimal", {"setup-time": 5, "flow-time": 1 + 10 + 11})
        assert mlps.evaluator(plant, "setup-time", workers=1).evaluate(range(2)) in (5, 7)

    def test_one_that_is_planned_to_take_no_time_leaves_its_machine_free(self):
        instance = Instance([Job("check", [Operation("M", 0)]), Job("work", [Operation("M", 9)], release=1)])
        actuals = [{"job": "check", "step": 1, "actual start": 0, "remaining": 3}]
        result = mlps.replan(instance, mlps.solve(instance), 1, actuals=actuals)
        assert (result.status, result.makespan) == ("optimal", 10)

    def test_a_budget_that_names_it_is_refused(self):
        plant = self.plant({}, {}, 1, rules=[Budget("gas", [("begun", 1, None, 3)], 2)])
        with pytest.raises(mlps.InputError, match='job "begun" step 1 has begun, so it cannot take "budget"'):
            mlps.solve(plant)

    def test_so_is_a_machine_that_may_not_idle(self):
        plant = replace(self.plant({}, {}, 1), machines=[Machine("M", no_idle=True), Machine("N")])
        with pytest.raises(mlps.InputError, match='so it cannot take "no_idle"'):
            mlps.solve(plant)


def test_weights_that_no_search_takes_leave_a_schedule_valid_without_a_bound():
    instance = Instance(
        [Job("a", [Operation("M", 10**6)], weight=1000), Job("b", [Operation("M", 1)], weight=0.142857)]
    )
    verdict = mlps.validate(instance, mlps.solve(instance).schedule, objective="2.718282*flow-time + makespan")
    assert (verdict.feasible, verdict.lower_bound, verdict.bound_source) == (True, 0, "none")


def test_other_libraries_keep_their_log_levels(command):
    import distributed  # noqa: F401 (it sets its own level when it is loaded)
    import optuna

    optuna.logging.get_verbosity()
    before = {name: logging.getLogger(name).level for name in ("optuna", "distributed", "mlps")}
    mlps.tune("example:figure2", "sa", trials=1, seeds=5, evaluations=1)
    assert command("solve", "example:figure2", "--cluster", "tcp://127.0.0.1:port").status == 2
    assert {name: logging.getLogger(name).level for name in before} == before


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="there is no LaTeX")
def test_a_table_compiles_in_latex_with_names_in_any_script(save):
    table = Listing("α-search", ["instance"], [["Δοκιμή"], ["齿轮"], ["Świder żółć"], ["Жук ≥ 1 😀"], ["50% & $x_1$"]])
    lines = r"\documentclass{article}\usepackage{booktabs}\begin{document}", LATEX_PREAMBLE, table.latex()
    save("paper.tex", "\n".join([*lines, r"\end{document}"]))
    subprocess.run(["pdflatex", "-halt-on-error", "paper.tex"], check=True, capture_output=True)
    assert r"\ensuremath{\alpha}-search" in table.latex() and r"\mlpschar{齿}{9F7F}" in table.latex()


@pytest.mark.parametrize(
    ("name", "keywords", "value"),
    [
        ("abort.json", {"objective": "makespan + tardiness"}, 100),
        ("six-decimals.json", {"workers": 1}, 9.581237),
        ("milp-weights.json", {"method": "milp"}, 1.05306),
        ("links-10000.json.gz", {}, 5600),
    ],
)
def test_the_samples_of_faults(shared, name, keywords, value):
    result = mlps.solve(shared / "samples" / "faults" / name, time_limit=60, **keywords)
    assert (result.status, result.value) == ("optimal", value)


@pytest.mark.parametrize("method", EXACT)
def test_the_samples_of_replans_with_earliness(shared, method):
    folder = shared / "samples" / "faults" / "replan-earliness"
    old = mlps.solve(folder / "plant.json")
    assert mlps.replan(folder / "plant.json", old, 5, method, actuals=folder / "actuals.csv").value == 24
    assert mlps.replan(folder / "warn.json", folder / "warn-old.csv", 5, method).value == 19


@pytest.mark.parametrize("method", EXACT)
def test_a_step_that_took_time_has_not_taken_its_dummy_option(method):
    oven = Machine("oven", setups=[("x", "y", 2), ("y", "x", 1)])
    bake = Operation(options=[("oven", 4), ("oven", 0)], family="y")
    instance = Instance([Job("a", [bake]), Job("b", [Operation("oven", 1, family="x")])], [oven])
    actuals = [{"job": "a", "step": 1, "actual start": 0, "actual end": 1}]
    old = [("a", 1, "oven", 0, 0), ("b", 1, "oven", 5, 6)]
    result = mlps.replan(instance, old, 1, method, actuals=actuals)
    assert (result.status, result.makespan) == ("optimal", 3)


def test_a_running_step_lasts_as_the_option_whose_needs_it_holds():
    """J0 runs on B, alone for 4 or with needs for 1. It must not end at 1 while those needs are given to others."""
    instance = mlps.read(Path(__file__).parents[1] / "fuzzing" / "findings" / "running-option.json")
    result = mlps.solve(instance, workers=1)
    (running,) = (row for row in result.schedule if row.job == "J0")
    assert (result.status, running.start, running.end, running.needs) == ("optimal", 0, 4, None)
