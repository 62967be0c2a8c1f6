"""Loop and traverse misclosures, and repeated observations."""

import math
from collections.abc import Iterator

import numpy as np

from geoadj.closures import Closure, worst_first
from geoadj.network.reduced import ReducedNetwork
from geoadj.network.units import DEGREE
from geoadj.report.document import Block, Column, Detail, Fact, Section, Table, words
from geoadj.report.network.subject import NetworkSubject
from geoadj.report.records import Records

FEW = 2


def closures_fact(network: ReducedNetwork, closures: list[Closure]) -> Fact:
    if not closures:
        return Fact("Misclosures", "none can be formed")
    worst, failed = worst_first(closures)[0], sum(not closure.passed for closure in closures)
    size, limit = (network.units.amount(abs(value), worst.angular) for value in (worst.misclosure, worst.limit))
    route = f" over {_length(network, worst)}" if _length(network, worst) else ""
    figures = f"{worst.describe(network)}: {size}{route}, with {limit} allowed"
    if failed:
        return Fact("Misclosures", f"{failed} of {len(closures)} over the limit; the worst is the {figures}", "caution")
    if len(closures) == 1:
        return Fact("Misclosure", figures)
    return Fact("Misclosures", f"all {len(closures)} within their limits; the nearest is the {figures}")


def closure_facts(network: ReducedNetwork, closures: list[Closure]) -> list[Fact]:
    """For a verdict: where one fails, or where so few are all that checks the network."""
    is_telling = 0 < len(closures) <= FEW or not all(closure.passed for closure in closures)
    return [closures_fact(network, closures)] if is_telling else []


def closures_section(network: ReducedNetwork, closures: list[Closure], detail: Detail) -> Section:
    return Section("Misclosures of the raw observations", closure_tables(network, closures, detail), in_brief=True)


def closure_tables(network: ReducedNetwork, closures: list[Closure], detail: Detail) -> list[Block]:
    repeats = [closure for closure in closures if closure.is_repeat]
    routes = [closure for closure in closures if not closure.is_repeat]
    return [
        *_table(network, routes, "Loops, lines and traverses", "misclosure", detail),
        *_table(network, repeats, "Repeated and reciprocal observations", "spread", detail),
    ]


def _table(
    network: ReducedNetwork, every: list[Closure], caption: str, heading: str, detail: Detail
) -> Iterator[Block]:
    if not every:
        return
    closures = every if detail.rows is None or len(every) <= detail.rows else worst_first(every)[: detail.rows]
    units, failed = network.units, [not closure.passed for closure in closures]
    columns = [
        Column(title, [units.amount(getattr(closure, field), closure.angular) for closure in closures])
        for title, field in ((heading, "misclosure"), ("expected", "sigma"), ("limit", "limit"))
    ]
    if any(ratios := [_ratio(closure) for closure in closures]):
        columns.append(Column("ratio", ratios))
    elif any(lengths := [_length(network, closure) for closure in closures]):
        columns.append(Column("length", lengths))
    if any(failed):
        columns.append(words("", ("*" if is_over else "" for is_over in failed)))
        caption += " (* is over its limit)"
    checks = words("check", (closure.describe(network) for closure in closures), wraps=True)
    yield Table([checks], columns, caption, failed)
    yield from detail.omitted(len(closures), len(every), "largest against their limits")


def _length(network: ReducedNetwork, closure: Closure) -> str:
    if closure.angular or not closure.length > 0 or closure.is_repeat:
        return ""
    return f"{closure.length / network.units.size(False):,.0f} {network.units.length}"


def _ratio(closure: Closure) -> str:
    linear = closure.kind.startswith("traverse") and not closure.angular and abs(closure.misclosure) > 5e-5
    return f"1:{math.floor(closure.length / abs(closure.misclosure)):,}" if linear else ""


def closures_json(subject: NetworkSubject, closures: list[Closure]) -> Records:
    names, numbers = subject.network.stations.name.tolist(), subject.numbering
    sizes = np.array([DEGREE if closure.angular else 1.0 for closure in closures])
    return Records(
        {
            "kind": [closure.kind for closure in closures],
            "stations": [[names[station] for station in closure.stations] for closure in closures],
            "observations": [each.rows if numbers is None else numbers.take(each.rows) for each in closures],
            **{
                key: np.array([getattr(closure, key) for closure in closures]) / sizes
                for key in ("misclosure", "sigma", "limit")
            },
            "length": [closure.length for closure in closures],
            "passed": [closure.passed for closure in closures],
        }
    )
