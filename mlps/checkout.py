"""Run from a checkout, the folders beside `mlps` are top-level packages, and a file of the user's can hide one."""

import importlib.util
from pathlib import Path

_HERE = Path(__file__).resolve().parent

for _ours in () if (_HERE / "instances").is_dir() else _HERE.parent.glob("*/py.typed"):
    _spec = importlib.util.find_spec(_ours.parent.name)
    if _spec and _spec.origin and Path(_spec.origin).resolve().parent != _ours.parent:
        raise ImportError(
            f"{_spec.origin} hides a folder of the checkout {_HERE.parent}. "
            "Install mlps from there with `pip install .`, without -e, and it takes no name but its own."
        )
