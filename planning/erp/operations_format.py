"""Read one table with a row for each operation, and the plant's other tables beside it."""

from instances.model.instance import Instance
from instances.tables import book, delimited
from instances.text.source import Source
from planning.erp.jobs import read_jobs
from planning.erp.plant_tables import PlantTables
from planning.erp.sheets import kinds
from planning.outages import with_outages
from planning.progress.opening_work import with_work_in_progress


def confidence(source: Source) -> float:
    """Rate how surely the source has this format.

    A table without the columns that we need still gets some confidence, so that the error can say so.
    """
    if (source.is_json and not book.is_records(source)) or (source.is_plain and not delimited.is_table(source)):
        return 0
    if "operations" in kinds.sheets_by_kind(source):
        return 1
    return 0.55 if not source.is_plain or delimited.has_header(source) else 0.05


def read(source: Source) -> Instance:
    plant = PlantTables(source, "operations")
    jobs = read_jobs(plant)
    options = (option for job in jobs for operation in job.operations for option in operation.options)
    used = [(option.machine, option.needs) for option in options]
    needs = {name for _, step_needs in used for name in step_needs}
    instance = plant.instance(jobs, {machine for machine, _ in used} | needs, needs)
    return with_work_in_progress(with_outages(instance, plant.outages), plant.reports, source.log).simplest()
