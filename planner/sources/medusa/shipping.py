"""Which locations can ship a line: those with a shipping option for its profile, address and kind of delivery."""

from planner.sources.medusa.client import Record

FIELDS = (
    "id,name,shipping_profile_id,type.code,rules.attribute,rules.operator,rules.value,"
    "service_zone.geo_zones.*,service_zone.fulfillment_set.type,service_zone.fulfillment_set.location.id"
)
# What a zone of each type compares: its own fields, and those of an address.
_ZONE_FIELDS = ("country_code", "province_code", "city", "postal_expression")
_ADDRESS_FIELDS = ("country_code", "province", "city", "postal_code")
_DEPTH = {"country": 1, "province": 2, "city": 3, "zip": 4}


class Shipping:
    def __init__(self, options: list[Record]) -> None:
        self._options = {option["id"]: option for option in options}
        self._outbound = [own for own in options if _place(own) and not (_is_pickup(own) or _is_return(own))]

    def is_pickup(self, order: Record) -> bool:
        return any(map(_is_pickup, self._chosen(order)))

    def services(self, order: Record) -> list[str]:
        """The kinds of delivery that were chosen. An option that has been deleted since stands for itself."""
        ids = [method["shipping_option_id"] or "" for method in order.get("shipping_methods") or ()]
        return sorted({self._options[key]["name"] if key in self._options else key for key in ids})

    def origins(self, order: Record, profile: str | None) -> frozenset[str]:
        """The customer keeps the kind of delivery that was chosen: an option of the same type, or of the same name."""
        address = order.get("shipping_address") or {}
        chosen = [own for own in self._chosen(order) if own["shipping_profile_id"] == profile]
        return frozenset(
            _place(option)
            for option in self._outbound
            if option["shipping_profile_id"] == profile
            and any(_covers(zone, address) for zone in option["service_zone"]["geo_zones"])
            and (not chosen or any(_names(option) & _names(own) for own in chosen))
        )

    def _chosen(self, order: Record) -> list[Record]:
        ids = (method["shipping_option_id"] for method in order.get("shipping_methods") or ())
        return [self._options[key] for key in ids if key in self._options]


def _set(option: Record) -> Record:
    return (option.get("service_zone") or {}).get("fulfillment_set") or {}


def _place(option: Record) -> str:
    return str((_set(option).get("location") or {}).get("id", ""))


def _is_pickup(option: Record) -> bool:
    return _set(option).get("type") == "pickup"


def _is_return(option: Record) -> bool:
    rules = [rule for rule in option.get("rules") or () if rule["attribute"] == "is_return"]
    return any((str(rule["value"]).lower() == "true") == (rule["operator"] == "eq") for rule in rules)


def _names(option: Record) -> set[str]:
    return {text.casefold() for text in (option["name"], (option.get("type") or {}).get("code")) if text}


def _covers(zone: Record, address: Record) -> bool:
    fields = list(zip(_ZONE_FIELDS, _ADDRESS_FIELDS, strict=True))[: _DEPTH.get(zone["type"], len(_ZONE_FIELDS))]
    return all(
        str(zone[own]).casefold() == str(address.get(theirs)).casefold() for own, theirs in fields if zone.get(own)
    )
