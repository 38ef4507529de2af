"""`operations arcs machines`, the arcs `u v [job]`, then for each operation `k` and k pairs."""

from instances.errors import InputError
from instances.formats import shop
from instances.model import Instance, Job
from instances.operation import Operation
from instances.text.number_lines import lines_of
from instances.text.source import Source


def confidence(source: Source) -> float:
    header = shop.header(source)
    if len(header) != 3:
        return 0
    lines, arcs = lines_of(source), int(header[1])

    def is_arc_or_operation(words: list[str]) -> bool:
        return len(words) in (2, 3) or (len(words) % 2 == 1 and words[0] == str(len(words) // 2))

    return shop.fit(lines, 1 + arcs + header[0], is_arc_or_operation)


def read(source: Source) -> Instance:
    size, arcs, machines = shop.counts(source, "operations arcs machines")
    reader = shop.ShopReader(source, machines)
    shop.check_length(reader.lines, 1 + arcs + size, f"{arcs} arcs and {size} operations")
    after: list[list[str]] = [[] for _ in range(size)]

    def arc(values: list[float]) -> list[Operation]:
        if len(values) not in (2, 3) or not all(type(v) is int and 0 <= v < size for v in values[:2]):
            raise InputError(f"an arc is two operation numbers from 0 to {size - 1}, and perhaps a job.")
        after[int(values[1])].append(str(values[0]))
        return []

    def routing(values: list[float]) -> list[Operation]:
        operation, end = reader.with_options(values, 0)
        if end < len(values):
            raise InputError("numbers are left over after the operation's options.")
        return [operation]

    reader.each(reader.lines.between(1, 1 + arcs), arc)
    routings = reader.each(reader.lines.between(1 + arcs), routing)
    jobs = [Job(str(v), steps, after=after[v]) for v, steps in enumerate(routings)]
    return Instance(jobs, name=reader.lines.name)


def write(instance: Instance) -> bytes:
    number = shop.numbered_machines(instance, "graph", 0)
    arcs: list[str] = []
    operations: list[str] = []
    last: dict[int, int] = {}
    for j in instance.order:
        before = list(dict.fromkeys(last[other] for other in instance.waits_for[j]))
        for operation in instance.jobs[j].operations:
            last[j] = len(operations)
            arcs += [f"{other} {last[j]}" for other in before]
            operations.append(shop.show_options(operation, number))
            before = [last[j]]
    return "\n".join([f"{len(operations)} {len(arcs)} {len(number)}", *arcs, *operations, ""]).encode()
