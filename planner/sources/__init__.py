"""Order systems: pulling a snapshot from one, and pushing approved changes back.

To add a system, subclass `Source` or `Shop` from here. docs/own-source.md has the guide.
"""

from planner.redaction import keep_secret
from planner.sources.queue import Address, Level, Line, Location, Queue, ShopSettings, Weight
from planner.sources.shop import Audit, LostAnswer, Mark, Refused, Shop
from planner.sources.source import Pulled, Source, SourceSettings

__all__ = [
    "Address",
    "Audit",
    "Level",
    "Line",
    "Location",
    "LostAnswer",
    "Mark",
    "Pulled",
    "Queue",
    "Refused",
    "Shop",
    "ShopSettings",
    "Source",
    "SourceSettings",
    "Weight",
    "keep_secret",
]
