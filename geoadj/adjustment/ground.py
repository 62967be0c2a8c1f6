"""Ground coordinates: those of the grid, scaled about one station so that distances near it are as measured."""

from geoadj.arrays import Floats
from geoadj.value_classes import value_class


@value_class
class Ground:
    """The scaling from the grid to the ground, about the station that the setting `ground` names."""

    station: int  # which keeps its grid coordinates
    origin: Floats  # its east and north, in metres
    factor: float  # grid distance over ground distance, there

    def coordinates(self, plan: Floats) -> Floats:
        """Return the ground east and north for rows of grid east and north, in metres."""
        scaled: Floats = self.origin + (plan - self.origin) / self.factor
        return scaled
