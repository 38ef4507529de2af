from pathlib import Path

import pytest


@pytest.fixture(autouse=True)
def _kernels(all_kernels):
    """These tests run every method, and some do it in other processes."""


CALENDAR = {
    "settings": "setting,value\nstart,2027-03-01 06:00\nunit,hours",
    "shifts": "days,start,end\nMon-Fri,06:00,14:00",
}


@pytest.fixture
def export(save):
    """Saves a plant's tables in the folder `erp`, beside those saved before. It works days from Monday 1 March 2027."""

    def write(**tables):
        for name, text in ({} if Path("erp").exists() else CALENDAR).items():
            save(f"erp/{name}.csv", text + "\n")
        for name, text in tables.items():
            save(f"erp/{name}.csv", text + "\n")
        return "erp"

    return write
