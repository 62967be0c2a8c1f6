"""Least-squares adjustment of survey networks, with a verdict on the result.

    result = geoadj.adjust(geoadj.read("net.yaml"))

The names below are the whole public API. Each is imported on first use, which keeps the command quick to start.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from geoadj.errors import GeoadjError, InputError, NoSolutionError, Problem
from geoadj.version import __version__

if TYPE_CHECKING:
    from geoadj.api.adjustment import Result, adjust
    from geoadj.api.blunders import Blunders, blunders
    from geoadj.api.check import Check, check
    from geoadj.api.comparison import Comparison, compare
    from geoadj.api.fit import FitResult, fit
    from geoadj.api.model import Model
    from geoadj.api.plan import Plan, plan
    from geoadj.api.result_rows import Ellipse, Observation, Station
    from geoadj.api.simulation import Simulation, simulate
    from geoadj.api.transformation import TransformResult, transform
    from geoadj.formats.native.builder import NetworkBuilder
    from geoadj.formats.network_reader import read
    from geoadj.formats.network_writer import write
    from geoadj.network.network import Network

__all__ = [
    "Blunders",
    "Check",
    "Comparison",
    "Ellipse",
    "FitResult",
    "GeoadjError",
    "InputError",
    "Model",
    "Network",
    "NetworkBuilder",
    "NoSolutionError",
    "Observation",
    "Plan",
    "Problem",
    "Result",
    "Simulation",
    "Station",
    "TransformResult",
    "__version__",
    "adjust",
    "blunders",
    "check",
    "compare",
    "fit",
    "plan",
    "read",
    "simulate",
    "transform",
    "write",
]

_MODULES = {
    "api.adjustment": ("Result", "adjust"),
    "api.blunders": ("Blunders", "blunders"),
    "api.check": ("Check", "check"),
    "api.comparison": ("Comparison", "compare"),
    "api.plan": ("Plan", "plan"),
    "api.fit": ("FitResult", "fit"),
    "api.model": ("Model",),
    "api.simulation": ("Simulation", "simulate"),
    "api.transformation": ("TransformResult", "transform"),
    "api.result_rows": ("Ellipse", "Observation", "Station"),
    "formats.native.builder": ("NetworkBuilder",),
    "formats.network_reader": ("read",),
    "formats.network_writer": ("write",),
    "network.network": ("Network",),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for module, names in _MODULES.items():
            if name in names:
                return getattr(import_module(f"geoadj.{module}"), name)
        raise AttributeError(f"module 'geoadj' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
