import pandas as pd
import pytest

import mlps
from tests.strategies import SHOP_STARTS, bracket, shop

ROWS = [
    (j, k, int(machine), start, start + duration)
    for j, job in enumerate(shop().jobs)
    for k, (start, ((machine, duration),)) in enumerate(
        zip(SHOP_STARTS[j], (op.options for op in job.operations), strict=True)
    )
]
EXPECTED = {(str(j), k + 1, str(m), start, end) for j, k, m, start, end in ROWS}


def table(header, cells):
    return "\n".join([header, *(",".join(map(str, cells(*row))) for row in ROWS), ""])


FILES = {
    "from 0": table("job,operation,machine,start,end", lambda *row: row),
    "from 1": table("Part,Step,Resource,Start,Finish", lambda j, k, m, s, e: (j + 1, k + 1, m + 1, s, e)),
    "prefixed": table("job,task,machine,start,duration", lambda j, k, m, s, e: (f"J{j + 1}", k, f"M{m}", s, e - s)),
    "no steps": table("machine,job,start,end", lambda j, k, m, s, e: (m, j, s, e)),
    "starts alone": table("job,step,start", lambda j, k, m, s, e: (j, k + 1, s)),
    "matrix": "0 4 6\n3 5 6\n0 8 11\n",
    "labelled matrix": "Job 1: 3 5 6\nJob 0: 0 4 6\nJob 2: 0 8 11\n",
    "labels from 1": "J1: 0, 4, 6\nJ2: 3, 5, 6\nJ3: 0, 8, 11\n",
    "steps as O11": table("job,operation,start", lambda j, k, m, s, e: (f"J{j + 1}", f"O{j + 1}{k + 1}", s)),
    "steps as O00": table("job,operation,machine,start", lambda j, k, m, s, e: (j, f"O{j}{k}", m, s)),
    "O11 alone": table("operation,machine,start", lambda j, k, m, s, e: (f"O{j + 1}{k + 1}", m, s)),
    "spaces": table("job,step,machine,start,end", lambda *row: row).replace(",", "  "),
    "orders": "0 1 2\n2 0 1\n1 0 2\n",
    "orders from 1": "1 2 3\n3 1 2\n2 1 3\n",
}


@pytest.mark.parametrize("kind", FILES)
def test_each_kind_of_file_gives_the_same_schedule(save, kind):
    assert set(mlps.read_schedule(shop(), save("schedule.txt", FILES[kind]))) == EXPECTED


def test_the_numbering_is_said(save):
    assert "Jobs were read as numbered from 1." in mlps.read_schedule(shop(), save("s.csv", FILES["from 1"])).notes


def test_dicts_and_data_frames_are_schedules():
    frame = pd.DataFrame(ROWS, columns=["job", "step", "machine", "start", "end"])
    assert (
        set(mlps.read_schedule(shop(), frame)) == set(mlps.read_schedule(shop(), frame.to_dict("records"))) == EXPECTED
    )
    result = mlps.solve(bracket())
    assert mlps.read_schedule(bracket(), result.to_dataframe()) == result.schedule


def test_float_noise_is_within_the_tolerance(save):
    path = save("s.csv", table("job,step,machine,start,end", lambda j, k, m, s, e: (j, k, m, s - 1e-8, e + 1e-8)))
    assert mlps.validate(shop(), path).feasible
    assert not mlps.validate(shop(), path, tolerance=0).feasible


def test_orders_that_wait_for_each_other_name_their_cycle(save):
    (violation,) = mlps.validate(shop(), save("s.txt", "2 0 1\n0 2 1\n1 0 2\n")).violations
    assert set(violation.operations) == {("0", 1), ("0", 2), ("2", 1), ("2", 2), ("2", 3)}


def test_a_numbering_that_stays_ambiguous_names_the_flag(save):
    instance = mlps.Instance([mlps.Job(str(j), [mlps.Operation("M", 1)]) for j in range(4)])
    path = save("s.csv", "task,start,end\n1,0,1\n2,1,2\n3,2,3\n")
    with pytest.raises(mlps.InputError, match="--index-base"):
        mlps.read_schedule(instance, path)
    assert [entry.job for entry in mlps.read_schedule(instance, path, index_base=1)] == ["0", "1", "2"]


def test_matrices_come_as_lists_or_with_a_makespan_or_as_floats(save):
    floats = "".join(
        " ".join(f"{int(job):.18e}" for job in line.split()) + "\n" for line in FILES["orders"].splitlines()
    )
    for schedule in (SHOP_STARTS, save("s.txt", floats), [(str(j), *rest) for j, *rest in ROWS]):
        assert set(mlps.read_schedule(shop(), schedule)) == EXPECTED
    assert mlps.validate(shop(), save("s.txt", "Makespan: 12\n" + FILES["matrix"]))
    assert not mlps.validate(shop(), save("s.txt", "Makespan: 11\n" + FILES["matrix"]))


def test_what_pandas_leaves_empty_is_no_machine():
    assert mlps.validate(bracket(), mlps.solve(bracket()).to_dataframe().to_dict("records"))


def test_times_are_converted_to_the_instances_unit_and_an_unread_column_is_said(save):
    instance = save("shop.csv", "job,machine,duration (h)\na,M,2\n")
    verdict = mlps.validate(instance, save("s.csv", "job,Start (min),End (min),Platz\na,30,150,N\n"))
    assert verdict.makespan == 2.5 and 'Not read, and so not checked: column "Platz".' in verdict.schedule.notes
