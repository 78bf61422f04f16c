"""`places` and `zones`: where the customers are, and in which of a carrier's zones. The network puts them to use."""

from typing import Annotated

from pydantic import Field

from planner.rules.lanes import ZONE_ALIASES
from planner.rules.rule import Rule
from planner.schema.columns import Column, Id, TransitDays

Degrees = Annotated[str, Field(coerce_numbers_to_str=True)]  # text, since they come with any number of decimals
_COUNTRY = ("country code",)


def _ends(*words: str) -> tuple[str]:
    codes = ("postal", "postal code", "postcode", "zip", "zip code", "plz")
    return (", ".join(f"{code} {word}, {word} {code}" for code in codes for word in words),)


class Places(Rule):
    columns = (
        Column("places", "postal_code", Id, aliases=("zip, zip code, postcode, plz",), required=True),
        Column("places", "latitude", Degrees, aliases=("lat",), required=True),
        Column("places", "longitude", Degrees, aliases=("lon, lng, long",), required=True),
        Column("places", "country", Id, aliases=_COUNTRY),
        Column("zones", "postal_from", Id, aliases=_ends("from", "start", "low", "von"), required=True),
        Column("zones", "postal_to", Id, aliases=_ends("to", "end", "high", "bis"), required=True),
        Column("zones", "zone", Id, aliases=ZONE_ALIASES, required=True),
        Column("zones", "country", Id, aliases=_COUNTRY),
        Column("zones", "service", Id, "Null: all."),
        Column("zones", "transit_days", TransitDays, aliases=("days in transit, days",)),
    )
