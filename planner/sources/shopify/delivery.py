"""Which locations ship to an address: by the shop's markets or, where it has not moved to those, its profiles."""

from collections.abc import Collection, Iterator, Mapping
from functools import cached_property
from typing import NamedTuple

from planner.sources.queue import Address
from planner.sources.shopify import queries
from planner.sources.shopify.client import Client, Record

_EVERYWHERE = 10**6  # more regions than any market lists


class Option(NamedTuple):
    """A way to ship to some address."""

    name: str | None
    locations: frozenset[str]
    for_all_goods: bool = True


class Market(NamedTuple):
    id: str
    regions: set[tuple[str, str | None]] | None  # countries, or provinces of them; None for all
    enabled: bool

    def rank(self, country: str, province: str | None) -> tuple[bool, int] | None:
        """Lower for a narrower market. None if the address is not in it."""
        if self.regions is None:
            return True, _EVERYWHERE
        if province and (country, province) in self.regions:
            return False, len(self.regions)
        return (True, len(self.regions)) if (country, None) in self.regions else None


class Delivery:
    """Without the scopes to read these settings, a line stays within its country or goes to its customer's."""

    def __init__(self, client: Client, scopes: Collection[str], by_market: bool, places: Mapping[str, Address]) -> None:
        self._client, self._by_market, self._places = client, by_market, places
        needed = ("read_markets" if by_market else "read_shipping", "read_products")
        self.lacking = [scope for scope in needed if scope not in scopes]
        self._options: dict[str, list[Option]] = {}  # by market
        self._groups: dict[str, list[Record]] = {}  # by profile
        self._known: dict[tuple[str | None, ...], frozenset[str]] = {}

    def origins(self, destination: Record, profile: str | None, method: str | None, at: str | None) -> frozenset[str]:
        """`method` is the name of the option that the customer chose, and `at` is where the line is now."""
        key = destination.get("countryCode"), destination.get("province"), profile, method, at
        if key not in self._known:
            self._known[key] = self._origins(*key)
        return self._known[key]

    def _origins(
        self, country: str | None, province: str | None, profile: str | None, method: str | None, at: str | None
    ) -> frozenset[str]:
        countries = {country, self._places[at].country if at and at in self._places else None} - {None}
        near = frozenset(key for key, place in self._places.items() if place.country in countries)
        if self.lacking or not country or not (self._by_market or profile):
            return near
        if self._by_market:
            found = [own._replace(locations=own.locations or near) for own in self._of_market(country, province)]
        else:
            found = self._of_profile(profile or "", country, province)
        options = [own for own in found if method and own.name == method] or found
        if general := [own.locations for own in options if own.for_all_goods]:
            return frozenset().union(*general)
        # Which collections the product is in is not read, so only a location that ships them all is sure.
        return frozenset.intersection(*(own.locations for own in options)) if options else frozenset()

    def _of_market(self, country: str, province: str | None) -> list[Option]:
        """The narrowest market decides that has shipping settings of its own."""
        ranked = [(rank, own) for own in self._markets if (rank := own.rank(country, province))]
        if not ranked or not (market := min(ranked, key=lambda pair: pair[0])[1]).enabled:
            return []
        if market.id not in self._options:
            path = "market", "delivery", "shipping", "optionDefinitions"
            self._options[market.id] = [
                *map(self._option, self._client.pages(queries.MARKET_OPTIONS, *path, id=market.id))
            ]
        return self._options[market.id]

    def _option(self, record: Record) -> Option:
        """The docs do not say what an empty list of locations means. It is read as if the settings were not known."""
        limited = record["includedLocations"]
        locations = self._places if limited is None else [own["id"] for own in limited["nodes"]]
        return Option(record.get("name"), frozenset(locations), not (record["includedCollections"] or {}).get("nodes"))

    @cached_property
    def _markets(self) -> list[Market]:
        found, path = [], ("market", "conditions", "regionsCondition", "regions")
        for market in self._client.pages(queries.MARKETS, "markets"):
            condition, shipping = (market["conditions"] or {}).get("regionsCondition"), market["delivery"]["shipping"]
            if market["status"] == "ACTIVE" and condition and shipping:
                listed = self._client.pages(queries.MORE_REGIONS, *path, first=condition["regions"], id=market["id"])
                regions = {
                    (own["country"]["code"], own["name"]) if "country" in own else (own["code"], None) for own in listed
                }
                everywhere = condition["applicationLevel"] == "ALL"
                found.append(Market(market["id"], None if everywhere else regions, shipping["isEnabled"]))
        return found

    def _of_profile(self, profile: str, country: str, province: str | None) -> list[Option]:
        if profile not in self._groups:
            found = self._client.ask(queries.PROFILE, id=profile)["deliveryProfile"]
            self._groups[profile] = found["profileLocationGroups"] if found else []
        return [
            Option(method["name"], frozenset(own["id"] for own in group["locationGroup"]["locations"]["nodes"]))
            for group in self._groups[profile]
            for zone in _zones(group["locationGroupZones"], country, province)
            for method in zone["methodDefinitions"]["nodes"]
            if method["active"]
        ]


def _zones(page: Record, country: str, province: str | None) -> Iterator[Record]:
    """The rest of the world is the countries that no other zone of the group names."""
    entries = [(zone, own) for zone in page["nodes"] for own in zone["zone"]["countries"]]
    named = [(zone, own) for zone, own in entries if own["code"]["countryCode"] == country]
    for zone, own in named:
        if not own["provinces"] or {"name": province} in own["provinces"]:
            yield zone
    if not (named or page["pageInfo"]["hasNextPage"]):
        yield from (zone for zone, own in entries if own["code"]["restOfWorld"])
