"""Brute force in exact fractions. It uses nothing of mlps but the instance's fields."""

from fractions import Fraction
from functools import cache


def exact(number):
    return Fraction(str(number))


def outcomes(instance):
    """(makespan, tardiness) of every schedule that some order and choice of options gives."""
    jobs = instance.jobs
    names = sorted({m for job in jobs for op in job.operations for m, _ in op.options if m})
    listed = {machine.id: machine for machine in instance.machines}
    waits = [[k for k, o in enumerate(jobs) if o.parent == job.id or o.id in job.after] for job in jobs]

    def place(name, duration, ready, free):
        if name is None or not duration:
            return ready + duration, free
        m, machine = names.index(name), listed.get(name)
        start = max([ready, *free[m][:1]])
        for first, last in machine.downtime if machine else ():
            if start < exact(last) and exact(first) < start + duration:
                start = exact(last)
        units = tuple(sorted((*free[m][1:], start + duration))) if free[m] else ()
        return start + duration, (*free[:m], units, *free[m + 1 :])

    @cache
    def explore(steps, ends, free):
        """A job's step 0 is its wait for others."""
        found = set()
        for j, job in enumerate(jobs):
            if steps[j] > len(job.operations) or any(steps[k] <= len(jobs[k].operations) for k in waits[j]):
                continue
            further = (*steps[:j], steps[j] + 1, *steps[j + 1 :])
            if not steps[j]:
                ready = max([exact(job.release), *(ends[k] for k in waits[j])])
                return explore(further, (*ends[:j], ready, *ends[j + 1 :]), free)
            for name, duration in job.operations[steps[j] - 1].options:
                end, after = place(name, exact(duration), ends[j], free)
                found |= explore(further, (*ends[:j], end, *ends[j + 1 :]), after)
        dated = [(job, end) for job, end in zip(jobs, ends, strict=True) if job.due is not None]
        return found or {(max(ends), sum(exact(j.weight) * max(0, end - exact(j.due)) for j, end in dated))}

    counts = [(0 if listed[n].unlimited else listed[n].count) if n in listed else 1 for n in names]
    found = explore((0,) * len(jobs), (0,) * len(jobs), tuple((0,) * count for count in counts))
    return {(float(makespan), float(late)) for makespan, late in found}


def optimum(instance, objective="makespan"):
    return min(outcome[objective == "tardiness"] for outcome in outcomes(instance))


def front(instance):
    found = outcomes(instance)
    return sorted(a for a in found if not any(b != a and b[0] <= a[0] and b[1] <= a[1] for b in found))
