"""Users' numbers are checked, added and shown here, exactly to six decimal places."""

import numbers
from decimal import Decimal

from instances.errors import InputError, quote

MICRO = 10**6
TICKS = 10**15
"""Times have at most 15 digits, decimals included, so that a float holds each exactly."""
_NUMBER = float | int | numbers.Real | Decimal
"""The first two are Real as well, but far quicker to recognise."""


def as_number(value: object, what: str, *, signed: bool = False) -> float:
    """Check a number from outside. Whole numbers come back as int."""
    if type(value) is int and 0 <= value < TICKS:
        return value
    if isinstance(value, bool) or not isinstance(value, _NUMBER) or value != value:
        raise InputError(f"{what} {quote(value)} is not a number.")
    if not -TICKS < value < TICKS:  # type: ignore[operator]
        raise InputError(f"{what} is too large: the limit is 15 digits.")
    number = float(str(value) if getattr(value, "itemsize", 8) < 8 else value)  # a float32 0.1 is meant as 0.1
    if number < 0 and not signed:
        raise InputError(f"{what} {value} is negative.")
    return int(number) if number.is_integer() else number


def tidy(value: float) -> float:
    """Round to six places, which removes the noise of float arithmetic."""
    if type(value) is int:
        return value
    value = round(value, 6)
    return int(value) if value == int(value) else value


def to_micro(value: float) -> int:
    """Convert a number to whole millionths."""
    if type(value) is int:
        return value * MICRO
    return round(value * MICRO) if abs(value) < 1e8 else round(Decimal(repr(value)) * MICRO)


def from_micro(micro: int) -> float:
    """Convert millionths to a number, which is an int if it is whole."""
    return micro / MICRO if micro % MICRO else micro // MICRO


def plus(first: float, second: float) -> float:
    """Add two numbers exactly, which float addition fails to do where they have many digits."""
    return first + second if type(first) is type(second) is int else from_micro(to_micro(first) + to_micro(second))


def from_product(product: int) -> float:
    """Convert the product of two numbers in millionths to a plain number, rounded to six places."""
    return from_micro((product + MICRO // 2) // MICRO)


def show(value: float) -> str:
    """Write a number without an exponent or trailing zeros."""
    if type(value) is int:
        return str(value)
    return format(Decimal(repr(round(float(value), 9))).normalize(), "f")


def brief(value: float) -> str:
    """Write a number for people: 248.23, not 248.233333.

    What has three decimals at most stays exact, and nothing becomes 0.
    """
    if round(value, 3) == value:
        return show(value)
    return show(round(value, 2) if abs(value) >= 0.1 else float(f"{value:.2g}"))
