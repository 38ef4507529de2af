"""`jobs machines [average]`, then for each job its operation count, and per operation `k` and k pairs."""

from instances import limits
from instances.errors import InputError, quote
from instances.formats import shop
from instances.model import Instance, Job, Operation
from instances.text.number_lines import lines_of
from instances.text.source import Source


def confidence(source: Source) -> float:
    header = shop.header(source)
    if len(header) not in (2, 3):
        return 0
    return shop.fit(lines_of(source), 1 + header[0], _counts_add_up) + 0.01 * (source.path.suffix == ".fjs")


def _counts_add_up(words: list[str]) -> bool:
    at = operations = 1
    while at < len(words) and words[at].isdecimal() and len(words[at]) < 16 and int(words[at]):
        at, operations = at + 1 + 2 * int(words[at]), operations + 1
    return at == len(words) and words[0] == str(operations - 1)


def read(source: Source) -> Instance:
    jobs, machines = shop.counts(source, "jobs machines")
    reader = shop.ShopReader(source, machines)
    shop.check_length(reader.lines, 1 + jobs, f"{jobs} jobs")
    firsts = (word for line in reader.lines.between(1) for word in line.words[:1])
    limits.check_count(sum(int(word) for word in firsts if word.isdecimal() and len(word) < 16))

    def routing(values: list[float]) -> list[Operation]:
        if not values or type(values[0]) is not int or values[0] < 0:
            raise InputError(f"{quote(values[0] if values else '')} is not a number of operations.")
        operations, at = [], 1
        for _ in range(values[0]):
            operation, at = reader.with_options(values, at)
            operations.append(operation)
        if at < len(values):
            raise InputError(f"numbers are left over after the job's {values[0]} operations.")
        return operations

    routings = reader.each(reader.lines.between(1), routing)
    return Instance([Job(str(j), steps) for j, steps in enumerate(routings)], name=reader.lines.name)


def write(instance: Instance) -> bytes:
    number = shop.numbered_machines(instance, "flexible", 1)
    average = sum(len(op.options) for job in instance.jobs for op in job.operations) / instance.size
    lines = [
        "  ".join([str(len(job.operations)), *(shop.show_options(op, number) for op in job.operations)])
        for job in instance.jobs
    ]
    return "\n".join([f"{len(lines)} {len(number)} {average:.2f}", *lines, ""]).encode()
