"""Every lane of a snapshot: its zone, days and prices, computed from the places, charts and cards."""

from planner.rules.network.network import Network, network_of

__all__ = ["Network", "network_of"]
