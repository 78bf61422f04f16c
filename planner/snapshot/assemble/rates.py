"""The rate cards, and the lanes that they imply."""

import numpy as np
import polars as pl

from planner.schema.snapshot import LANES, RATES
from planner.snapshot.assemble.arrays import no_texts, nullable
from planner.snapshot.assemble.columns import first_of_each, millionths
from planner.snapshot.carrier.files import Carrier, Named
from planner.snapshot.faults import Faults, quoted

_BAND = ("site", "zone", "up_to_weight", "service", "transit_days")
_SIGNS = {"€": "EUR", "£": "GBP", "US$": "USD", "C$": "CAD", "CA$": "CAD", "A$": "AUD", "AU$": "AUD", "NZ$": "NZD"}
_SHARED_SIGNS = {"$": ("USD", "CAD", "AUD", "NZD", "MXN", "SGD", "HKD"), "¥": ("JPY", "CNY")}


def sites_of(names: pl.Series, warehouses: pl.DataFrame) -> pl.Series:
    """Rows of `warehouses`; null for a blank or unknown name."""
    sites = pl.int_range(warehouses.height, dtype=pl.Int32, eager=True)
    return names.replace_strict(warehouses["warehouse"], sites, default=None, return_dtype=pl.Int32)


def rate_frame(
    carrier: Carrier, lanes: pl.DataFrame | None, warehouses: pl.DataFrame, faults: Faults
) -> pl.DataFrame | None:
    """The rows of all the cards."""
    parts = [_card_rows(card, carrier, lanes, warehouses, faults) for card in carrier.cards]
    rates = pl.concat(parts) if parts else None
    if rates is not None and not rates.height and (lanes is None or not lanes.height):
        faults.add(carrier.cards[0].table.file, "has a header and no prices; fill it in, or remove it")
    if len(parts) > 1 and rates is not None:
        rates = rates.unique(maintain_order=True)
        for service in rates.filter(pl.len().over(_BAND) > 1)["service"].unique().sort():
            faults.add("planner.toml", f"two cards give the service {quoted(service or '')} other prices; keep one")
    _check_services(carrier, rates, faults)
    return rates


def _card_rows(
    card: Named, carrier: Carrier, lanes: pl.DataFrame | None, warehouses: pl.DataFrame, faults: Faults
) -> pl.DataFrame:
    table = card.table
    transit, blank = table.array("transit_days", int, -1, np.int32), no_texts(len(table))
    names = table.ids.get("warehouse", blank)
    rates = pl.DataFrame({
        "warehouse": names,
        "site": sites_of(names, warehouses),
        "zone": table.ids["zone"],
        "up_to_weight": table.array("up_to_weight", millionths, 0),
        "cost": table.array("cost", millionths, 0),
        "service": table.ids.get("service", blank),
        "transit_days": nullable(transit, transit < 0),
    }).cast(RATES)  # fmt: skip
    if card.service is not None:
        other = (rates["service"] != card.service).fill_null(False).to_numpy()
        cause = f"is not {quoted(card.service)}, whose card this is"
        faults.add_rows(table.file, table.rows, other, "service", lambda at: f"{quoted(rates['service'][at])} {cause}")
        rates = rates.with_columns(service=pl.lit(card.service))
    if not carrier.charts:
        timed = [name for name in rates["service"].unique() if carrier.shipping.of(name, "transit_days")]
        faults.add_rows(
            table.file,
            table.rows,
            _lack_days(rates, lanes)
            & ~rates["service"].is_in(pl.Series(timed, dtype=pl.String).implode(), nulls_equal=True).to_numpy(),
            "transit_days",
            lambda at: f"is blank, but other rows to zone {quoted(rates['zone'][at])} have it; give all or none",
        )
    keys = rates.with_row_index().select(pl.col("index").first().over("warehouse", *_BAND[1:])).to_series().to_numpy()
    return rates[first_of_each(table, keys, rates["cost"].to_numpy()[None], faults)]


def _lack_days(rates: pl.DataFrame, lanes: pl.DataFrame | None) -> np.ndarray:
    """The rows without `transit_days`, where their lane or their zone has it otherwise."""
    rates, lacking = rates.with_columns(pl.col("site").fill_null(-1)), pl.col("transit_days").is_null()
    timed = _implied_lanes(lanes, rates).with_columns(any=(~lacking).any().over("zone"))
    blank = rates.join(timed, ["site", "zone"], "left", maintain_order="left", suffix="_lane").select(
        (pl.col("any") & pl.col("transit_days_lane").is_null()) | (lacking & (~lacking).any().over("site", "zone"))
    )
    return blank.to_series().to_numpy()


def _check_services(carrier: Carrier, rates: pl.DataFrame | None, faults: Faults) -> None:
    """Settings for a misspelled service would hold nowhere."""
    shipping, priced = carrier.shipping, [] if rates is None else rates["service"].unique().to_list()
    for name in [*shipping.services, *filter(None, [shipping.usual_service])]:
        if name not in priced:
            cause = "has no prices; give it a card, or name it in the column service of the rates"
            faults.add("planner.toml", f"the service {quoted(name)} in [shipping] {cause}")


def settle_currency(carrier: Carrier, faults: Faults) -> str | None:
    """That of the settings, or else the one that the cards' own signs leave no doubt of. No price is converted."""
    currency = carrier.shipping.first("currency")
    signs = [(sign, file) for file, own in carrier.currencies.items() for sign in sorted(own)]
    for sign, file in sorted(signs, key=lambda own: own[0] in _SHARED_SIGNS):
        meant = _SHARED_SIGNS.get(sign) or (_SIGNS.get(sign, sign),)
        if currency and currency != sign and _SIGNS.get(currency, currency.upper()) not in meant:
            faults.add(file, f"has prices in {sign}, but the currency is {currency}; all prices must be in one")
        currency = currency or (meant[0] if len(meant) == 1 else sign)
    return currency


def with_implied_lanes(lanes: pl.DataFrame | None, rates: pl.DataFrame) -> pl.DataFrame:
    """Where all rates name their warehouse, `lanes` lists theirs too. A card for all warehouses is not spelled out."""
    if rates["site"].has_nulls():
        return LANES.to_frame() if lanes is None else lanes
    return _implied_lanes(lanes, rates)


def _implied_lanes(lanes: pl.DataFrame | None, rates: pl.DataFrame) -> pl.DataFrame:
    """A lane with a rate card has no other cost. It takes the days that `lanes` gives, or its fastest service's."""
    lanes = LANES.to_frame() if lanes is None else lanes
    fastest = pl.when(pl.col("transit_days").is_not_null().all()).then(pl.min("transit_days"))
    carded = rates.group_by("warehouse", "site", "zone").agg(fastest=fastest)
    carded = carded.join(lanes.select("site", "zone", "transit_days"), ["site", "zone"], "left").with_columns(
        fixed_cost=0, cost_per_weight=0, transit_days=pl.max_horizontal("transit_days", "fastest")
    )
    others = lanes.join(carded, ["site", "zone"], "anti").cast(LANES)
    return pl.concat([others, carded.select(LANES.names()).cast(LANES)]).sort("site", "zone")
