"""The methods, one to a file, and the driver that runs them."""

from importlib import import_module

from immunelib.algorithms.base import Method
from immunelib.checks import known

METHODS = (
    "pso", "ispso", "clonalg", "pclonalg", "cesa", "imsa", "pies",
    "es", "de", "ibdesa", "ga", "ia", "bpso", "imbpso",
)  # fmt: skip


def method_class(method: str | type[Method]) -> type[Method]:
    """Method "pies" is the class PIES in pies.py. A Method subclass stands for itself."""
    if isinstance(method, type) and issubclass(method, Method):
        return method
    name = known("method", method, METHODS)
    return getattr(import_module(f"{__name__}.{name}"), name.upper())
