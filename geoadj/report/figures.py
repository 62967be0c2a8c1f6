"""What a report can draw. Like its tables, these say what to show and not how it looks."""

from collections.abc import Sequence
from dataclasses import field
from typing import Literal

import numpy as np

from geoadj.arrays import Floats, Indices, Mask, Texts
from geoadj.network.units import Units
from geoadj.value_classes import value_class


@value_class
class Series:
    label: str
    x: Floats
    y: Floats
    style: Literal["points", "line", "bars", "area", "alarm"] = "points"
    colour: int = 0


@value_class
class Chart:
    caption: str
    x_label: str
    y_label: str
    series: Sequence[Series]


@value_class
class Colouring:
    """A value for each line, in four classes from good to bad. NaN for what nothing checks."""

    label: str
    values: Floats
    breaks: tuple[float, float, float]


@value_class
class MapLines:
    starts: Indices = field(default_factory=lambda: np.empty(0, int))
    ends: Indices = field(default_factory=lambda: np.empty(0, int))
    colourings: Sequence[Colouring] = ()
    marked: Mask | None = None
    marked_as: str = "flagged"
    marks_faults: bool = True  # or else something good, such as a suggestion


@value_class
class Map:
    """In metres. Without any `positions`, the stations are laid out by their connections."""

    names: Texts
    positions: Floats
    roles: Texts  # "fixed", "adjusted", or a word for what is wrong with it
    units: Units = field(default_factory=Units)
    lines: MapLines = field(default_factory=MapLines)
    ellipses: Floats | None = None  # major, minor and azimuth
    ellipses_as: str = ""
    arrows: Floats | None = None
    arrows_as: str = ""
    to_scale: bool = True  # whether the arrows have a size, and not only a direction
    plain_as: str = "adjusted"
    in_plan: bool = True  # or else its ellipses and arrows stand for heights
    boundary: Sequence[int] = ()  # its corners, in order
