"""What every command does to a network before it adjusts it."""

from geoadj.network.network import Network
from geoadj.network.planned import is_unmeasured
from geoadj.network.setups import reduce_readings
from geoadj.network.unused_statements import Command, with_unused_statements


def prepared(network: Network, command: Command) -> Network:
    """With its readings reduced, and a warning for whatever it states that the command has no use for."""
    network = with_unused_statements(network, command)
    return reduce_readings(network, measured=not command.startswith("plan") and not is_unmeasured(network))
