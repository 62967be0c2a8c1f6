"""What every command does to a network before it adjusts it."""

from geoadj.adjustment.unused_statements import Command, with_unused_statements
from geoadj.network.network import Network
from geoadj.network.reduced import ReducedNetwork
from geoadj.reduction.steps import reduce_readings
from geoadj.solving.planned import is_unmeasured


def prepared(network: Network, command: Command) -> ReducedNetwork:
    """With its readings reduced, and a warning for whatever it states that the command has no use for."""
    network = with_unused_statements(network, command)
    return reduce_readings(network, measured=not command.startswith("plan") and not is_unmeasured(network))
