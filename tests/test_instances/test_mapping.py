"""A mapping file says what tables and columns are, whatever they are called."""

import random
import shutil
import tomllib
from pathlib import Path

import pytest
from hypothesis import given, settings

import mlps
from instances.text.source import ReadOptions
from mlps import InputError
from mlps.api.instance_files import write_mapping
from planning.plant import bare_problem
from tests.strategies import seeds
from tests.test_instances.cases import CASES, saved
from tests.test_instances.exports import LAMPS, RULES
from tests.test_instances.test_shapes import makespan

HEAD = 'format = "mlps-mapping"\nversion = 1\n'
ALL = CASES | RULES


@pytest.mark.parametrize("name", ALL)
def test_a_written_mapping_changes_nothing(save, name):
    path = saved(save, ALL[name][0])
    if mlps.read(path).report.format not in ("table", "erp"):
        with pytest.raises(InputError, match="a mapping is for tables"):
            write_mapping(path, ReadOptions(), Path("written.toml"))
        return
    write_mapping(path, ReadOptions(), Path("written.toml"))
    mapped, parsed = mlps.read(path, mapping="written.toml"), mlps.read(path)
    if "amount of work" in name:  # A mapping gives a column one meaning, so work lists no longer show it as a quantity.
        mapped, parsed = bare_problem(mapped), bare_problem(parsed)
    assert mapped == parsed


def random_plant(rng):
    """By kind, its columns and rows."""
    items, machines = ["fan", "hub", "blade", "pin"], ["saw", "mill", "press"]
    steps = [(item, 10 * k) for item in items for k in range(1, rng.randint(2, 4))]
    rng.shuffle(steps)
    return {
        "orders": (
            ["order", "item", "quantity", "due"],
            [
                [f"S{k}", rng.choice(items[:2]), rng.randint(2, 9), rng.randint(20, 90)]
                for k in range(rng.randint(1, 3))
            ],
        ),
        "routings": (
            ["item", "step", "machine", "setup", "run"],
            [[*step, rng.choice(machines), rng.randint(1, 9), rng.randint(1, 5)] for step in steps],
        ),
        "bom": (
            ["parent", "component", "quantity"],
            [[rng.choice(items[:k]), items[k], rng.randint(2, 4)] for k in (1, 2, 3)],
        ),
        "stock": (["item", "stock"], [[item, rng.randint(1, 5)] for item in rng.sample(items[1:], 2)]),
        "machines": (
            ["machine", "count", "efficiency"],
            [[m, rng.randint(1, 3), rng.choice([0.5, 0.8])] for m in machines],
        ),
    }


def written(plant, folder, renamed):
    """The folder, and the mapping that undoes what `renamed` did to the names."""
    shutil.rmtree(folder, ignore_errors=True)
    Path(folder).mkdir()
    lines = [HEAD]
    for kind, (columns, rows) in plant.items():
        name, header = renamed(kind), list(map(renamed, columns))
        Path(folder, f"{name}.csv").write_text("".join(",".join(map(str, row)) + "\n" for row in (header, *rows)))
        pairs = ", ".join(f'{heading} = "{column}"' for heading, column in zip(header, columns, strict=True))
        lines.append(f'[tables.{name}]\nis = "{kind}"\ncolumns = {{ {pairs} }}')
    Path("names.toml").write_text("\n".join(lines))
    return folder


@settings(max_examples=3 * settings().max_examples)
@given(seeds)
def test_nonsense_names_are_never_misread_in_silence_and_a_mapping_undoes_them(here, seed):
    rng = random.Random(seed)
    plant, share = random_plant(rng), rng.choice([0.05, 0.2, 0.5, 1])
    true = mlps.read(written(plant, "plant", str))
    path = written(plant, "plant", lambda name: "".join(rng.choices("qxzjvk", k=7)) if rng.random() < share else name)
    assert mlps.read(path, mapping="names.toml", strict=True) == true
    try:
        found = mlps.read(path)
    except InputError:
        return
    if found != true:
        assert found.report.unasked
        with pytest.raises(InputError, match="With --strict"):
            mlps.read(path, strict=True)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('[tables.order]\nis = "orders"', 'tables.order: .*"orders"'),
        ('[tables.orders]\nis = "wishes"', "tables.orders.is: .*routings"),
        ('[tables.orders.columns]\nMenge = "quantity"', 'tables.orders.columns.Menge: .*Choose from: "order", "item"'),
        ('[tables.orders.columns]\nitem = "colour"', "tables.orders.columns.item: .*quantity"),
        ('[tables.orders.columns]\norder = "item"\nitem = "item"', 'columns.item: "order" is the item too.*due'),
        ('[tables.orders]\nwhere = { Stand = ["frei"] }', "tables.orders.where.Stand: "),
        ('[tables.routings.columns]\nrun = { is = "run", unit = "moons" }', "columns.run: .*minutes"),
        ('[tables.routings.columns]\nrun = { is = "run", per = 0 }', "columns.run.per: it must be a whole number"),
        ("[tables.orders]\ncolums = {}", "tables.orders: .*columns"),
        ('[settings]\nstart = "soon"', "bad.toml, settings"),
        ("[tables", "not valid TOML"),
    ],
)
def test_a_bad_mapping_gets_its_key_and_the_choices(save, text, message):
    with pytest.raises(InputError, match=message):
        mlps.read(saved(save, LAMPS), mapping=save("bad.toml", HEAD + text))


def test_a_mapping_in_the_folder_filters_scales_and_translates():
    assert makespan(Path(__file__).parents[1] / "released" / "1.2" / "export", strict=True) == 45


def test_a_mapping_is_written_for_a_file_that_is_refused(save):
    path = saved(save, "Zlecenie,Maszyna,Czas / a,M,2")
    with pytest.raises(InputError, match="--write-mapping"):
        mlps.read(path)
    write_mapping(path, ReadOptions(), out := Path("written.toml"))
    assert "UNKNOWN: it holds" in out.read_text()
    assert tomllib.loads(out.read_text())["tables"]["file"]["columns"] == dict.fromkeys(
        ["Zlecenie", "Maszyna", "Czas"], "unknown"
    )
    text = '[tables.file]\nis = "operations"\ncolumns = { Zlecenie = "job", Maszyna = "machine", Czas = "duration" }'
    assert makespan(path, mapping=save("own.toml", HEAD + text), strict=True) == 2


def test_strict_lets_pass_what_is_settled(save):
    path = saved(save, "job,machine,duration,Mnoznik / a,M,2,3")
    with pytest.raises(InputError, match='not used: file, column "Mnoznik"'):
        mlps.read(path, strict=True)
    assert makespan(path, strict=True, ignore=["Mnoznik"]) == 2
    assert makespan(path, strict=True, mapping=save("m.toml", HEAD + 'tables.file.columns.Mnoznik = "harmless"')) == 2


def test_a_slip_in_a_filter_is_a_doubt(save):
    path = saved(save, LAMPS | {"orders": "order,item,quantity,Tila / A,lamp,1,avoin / B,lamp,2,vahva / C,lamp,4,ohi"})
    text = HEAD + 'tables.orders.where.Tila = ["avoin", "vahva", "kesken"]'
    assert makespan(path, mapping=save("m.toml", text), strict=True) == 3
    with pytest.raises(InputError, match='"avion" in "Tila", but some have "avoin"'):
        mlps.read(path, mapping=save("m.toml", text.replace("avoin", "avion")), strict=True)
