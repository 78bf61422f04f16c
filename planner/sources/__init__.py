"""Order systems: pulling a snapshot from one, and pushing approved changes back.

To add a system, subclass `Source` or `Shop` from here. docs/own-source.md has the guide.
"""

from planner.redaction import keep_secret
from planner.sources.queue import Level, Line, Location, Queue, ShopSettings
from planner.sources.shop import LostAnswer, Refused, Shop
from planner.sources.source import Pulled, Source, SourceSettings

__all__ = [
    "Level",
    "Line",
    "Location",
    "LostAnswer",
    "Pulled",
    "Queue",
    "Refused",
    "Shop",
    "ShopSettings",
    "Source",
    "SourceSettings",
    "keep_secret",
]
