"""Read an ERP's orders, bill of materials and routings, and explode them into jobs."""

from instances.errors import InputError
from instances.model.instance import Instance
from instances.model.job import Job
from instances.tables.mapping import REMEDY
from instances.text.source import Source
from planning.erp.items.orders import read_master
from planning.erp.items.products import Products
from planning.erp.plant_tables import PlantTables
from planning.erp.sheets import kinds
from planning.mrp.jobs import jobs_of
from planning.mrp.netting import first_pegging
from planning.outages import with_outages
from planning.progress.opening_work import with_work_in_progress


def confidence(source: Source) -> float:
    """Rate how surely the source has this format, which takes a folder or a workbook with routings."""
    has_routings = (source.is_folder or source.is_workbook) and "routings" in kinds.sheets_by_kind(source)
    return 0.9 if has_routings else 0.0


def read(source: Source) -> Instance:
    plant = PlantTables(source, "routings")
    products = Products(plant)
    if "orders" not in plant.sheets:
        raise InputError(
            'there are routings, but no "orders" table with the columns item and quantity to say what is to be made. '
            f"{REMEDY} There, constants = {{ quantity = 1 }} makes each row one piece. "
            "For one of each item, without components, use --format table."
        )
    master = read_master(products)
    jobs: list[Job] = []
    pegging = None
    if not plant.faults.count:
        pegging = first_pegging(master)
        jobs, plant.job_info, plant.due_dates = jobs_of(master, pegging)
    steps = ((step, item.family or name) for name, item in master.items.items() for step in item.routing.values())
    plant.changeovers.of_items = {step.rules.get("family", family) for step, family in steps}
    instance = plant.instance(jobs, products.machines, products.needs)
    instance = instance.with_facts(master=master, pegging=pegging, netted_jobs=instance.jobs)
    return with_work_in_progress(with_outages(instance, plant.outages), plant.reports, source.log)
