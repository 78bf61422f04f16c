"""The names of a carrier's zones."""

import re

NO_SERVICE = "-"  # in place of a zone: the carrier does not go there


def zone_name(label: str) -> str:
    """`Zone 2`, `002` and `2*` are all `2`, since a carrier's card and its chart rarely spell a zone alike."""
    name = re.sub(r"^zones?[\s_:.]*(?=\w)", "", label.strip(), flags=re.IGNORECASE).rstrip("*+ ").upper()
    return str(int(found[1])) if (found := re.fullmatch(r"([0-9]{1,9})(\.0+)?", name)) else name or label


def zone_number(label: str) -> int | None:
    """From 1, by distance. Some carriers put a digit for the service in front: zone 204 is as far as zone 4."""
    name = zone_name(label)
    return (int(name) % 100 or None) if re.fullmatch("[0-9]{1,3}", name) else None
