from pathlib import Path
from typing import Any

import click

import geoadj
from geoadj.choices import BlunderMethod
from geoadj.cli.options import (
    PATH,
    encoding_option,
    model_options,
    output_options,
    point_format_option,
    transformation_options,
)
from geoadj.cli.output import REPORT_SUFFIXES, Destination


@click.command()
@click.argument("source", type=PATH)
@click.argument("target", type=PATH)
@transformation_options
@output_options
@model_options
@encoding_option
@point_format_option
def transform(
    source: Path,
    target: Path,
    destination: Destination,
    blunders: BlunderMethod | None,
    settings: dict[str, Any],
    transformation: dict[str, Any],
    **options: Any,
) -> None:
    """Estimate and apply a coordinate transformation.

    SOURCE and TARGET are tables with the columns name,e,n and perhaps h, and optionally sigma or sigma_e, sigma_n and
    sigma_h. Points are matched by name. In the target, a point may lack its height, or its e and n.
    """
    destination.check(source, target, suffixes=REPORT_SUFFIXES if blunders else (*REPORT_SUFFIXES, ".csv"))
    result = geoadj.transform(source, target, **transformation, **options, **settings)
    destination.deliver(result.blunders(blunders) if blunders else result)
