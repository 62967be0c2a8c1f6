"""How an input writes its coordinates, so that results can be given back in the same way."""

from dataclasses import field
from typing import Self

from geoadj.choices import ReportOrder
from geoadj.network.network import AnyNetwork
from geoadj.network.units import Units
from geoadj.value_classes import value_class


@value_class
class Notation:
    """The units, the axes and the order of east and north that an input uses."""

    units: Units = field(default_factory=Units)
    axes: str = ""  # where its own x and y point, if it has them: two of n, e, s, w
    order: ReportOrder = "en"

    @classmethod
    def of(cls, network: AnyNetwork) -> Self:
        """Return the notation that a network was stated in."""
        return cls(network.units, network.axes, network.settings.report_order)
