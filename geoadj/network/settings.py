"""The settings of a network. `geoadj/settings/table.py` has a row for each."""

from dataclasses import dataclass

from geoadj.analysis.policy import Policy
from geoadj.settings.table import NetworkRows


@dataclass(frozen=True)
class Settings(NetworkRows, Policy):
    """A value for every row of the table. It is also the `Policy` by which the network is tested."""
