"""An ERP's orders, bill of materials and routings, exploded into jobs."""

from instances.errors import InputError
from instances.model import Instance
from instances.plant import kinds
from instances.plant.explosion import explode
from instances.plant.plant import Plant
from instances.plant.products import Products
from instances.text.source import Source


def confidence(source: Source) -> float:
    return 0.9 * ((source.is_folder or source.is_workbook) and "routings" in kinds.sheets_by_kind(source))


def read(source: Source) -> Instance:
    plant = Plant(source, "routings")
    products = Products(plant)
    plant.insist_on(("orders", "bom", "stock", "receipts"), products.spellings.values())
    if "orders" not in plant.sheets:
        raise InputError(
            'there are routings, but no "orders" table with the columns item and quantity to say what is to be made. '
            "For one of each item, without components, use --format table."
        )
    return plant.instance(explode(plant, products), products.machines)
