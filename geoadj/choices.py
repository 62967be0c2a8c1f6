"""The words that settings and options take. They live apart so that `--help` need not import the numerical code."""

from typing import Literal

LengthUnit = Literal["m", "ft", "usft"]
AngleUnit = Literal["dms", "deg", "gon"]
VarianceFactor = Literal["known", "estimated"]
OutlierMethod = Literal["tau-max", "normal-max", "tau", "normal", "snooping"]
ResidualDeviations = Literal["exact", "pope"]
Extent = Literal["worst", "all"]
BlunderMethod = Literal["selective", "forward", "backward", "danish", "huber", "l1"]
Components = Literal["none", "kind", "instrument", "group"]
TransformModel = Literal["rigid", "similarity", "affine"]
Datum = Literal["fixed", "free"]
SetupErrors = Literal["auto", "shared", "independent"]
Bearings = Literal["azimuth", "quadrant"]
ReportOrder = Literal["en", "ne"]
Paper = Literal["a4", "letter"]
