"""The carriers' own cards and charts, and `[shipping]`."""

import csv
import io
import json
import re
from pathlib import Path

import pytest
import xlsxwriter
from typer.testing import CliRunner

from cli.app import app
from planner import load
from planner.rules.network import network_of
from planner.schema.snapshot import MILLIONTHS
from tests.snapshot.helpers import kinds, refusal, write

CARRIER = Path(__file__).parents[2] / "fixtures/postage-carrier-files/carrier"
STOCK = "warehouse,sku,quantity\nEast,mug,9\nWest,mug,9\n"
SITES = "warehouse,postal_code,country\nEast,18101,US\nWest,89501,US\n"
CARD = "Weight (lb),Zone 1,Zone 2\n1,5.00,6.50\n2.5,7.00,9.00\n"
PRICES = [("1", 1, 5), ("1", 2.5, 7), ("2", 1, 6.5), ("2", 2.5, 9)]
BY_DISTANCE = "[shipping]\nweight_unit = 'lb'\nzone_distances = [500]\n"


@pytest.fixture
def shop(tmp_path):
    """Loads a mug from East for each ZIP code, with these other files."""

    def loading(*codes, planner_toml=BY_DISTANCE, **files):
        rows = "".join(f"O{at},mug,1,East,2026-03-20,{code}\n" for at, code in enumerate(codes or ["02133"]))
        usual = {"stock": STOCK, "warehouses": SITES, "skus": "sku,weight\nmug,1\n", "planner_toml": planner_toml}
        return load(write(tmp_path, orders="order_id,sku,quantity,warehouse,ship_by,zip\n" + rows, **usual | files))

    return loading


def prices(snapshot):
    rows = snapshot.rates.select("zone", "up_to_weight", "cost").rows()
    return sorted((zone.removeprefix("Zone "), weight / MILLIONTHS, cost / MILLIONTHS) for zone, weight, cost in rows)


def zones(snapshot, site=0):
    network = network_of(snapshot)
    return [[*network.zone_names, None][zone] for zone in network.zone[network.destination, site]]


def workbook(**sheets):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"strings_to_numbers": True}) as book:
        for name, text in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(csv.reader(text.splitlines())):
                sheet.write_row(number + 1, 1, row)
    return content.getvalue()


CARDS = {
    "plain": CARD,
    "zones down": "Zone,1 lb,2.5 lb\n1,5.00,7.00\n2,6.50,9.00\n",
    "zones down, bare weights": "Zone \\ Weight,1,2.5\n1,5,7\n2,6.5,9\n",
    "bare numbers": "WeightNotToExceed,1,2\n1,5,6.5\n2.5,7,9\n",
    "no corner": ",Zone 1,Zone 2\n1,5,6.5\n2.5,7,9\n",
    "titles and remarks": "Parcel Post 2026,,\nValid from 1 March,,\n\n" + CARD + ",,\nPrices exclude tax,,\n",
    "two header rows": ",Zones,\nLbs.,1,2\n1 lb.,$5.00,$6.50\n2.5 lbs.,$7.00,$9.00\n",
    "decimal commas": "Gewicht;Zone 1;Zone 2\r\nbis 1;5,00;6,50\r\nbis 2,5;7,00;9,00\r\n",
    "ranges": "Weight\tZone 1\tZone 2\n0 - 1\t5\t6.5\n1.01 - 2.5\t7\t9\n",
    "ounces, then pounds": "Weight (ounces),Zone 1,Zone 2\n16,5,6.5\nWeight (pounds),-,-\n2.5,7,9\n",
    "repeated header": "Weight,Zone 1,Zone 2\n1,5,6.5\nWeight,Zone 1,Zone 2\n2.5,7,9\n",
    "a column of remarks": "Weight,Zone 1,Zone 2,Notes\n1,5,6.5,new\n2.5,7,9,\n",
    "a letter": CARD + "Letter,3,4\n",
    "long": "zone,up_to_weight,cost\n1,1,5\n1,2.5,7\n2,1,6.5\n2,2.5,9\n",
}


@pytest.mark.parametrize("layout", CARDS)
def test_a_card_reads_alike_in_every_layout(shop, layout):
    snapshot = shop(rates=CARDS[layout])
    assert prices(snapshot) == PRICES and kinds(snapshot) == []


@pytest.mark.parametrize("layout", ["plain", "zones down", "titles and remarks", "long"])
def test_a_card_reads_alike_from_a_workbook(shop, layout):
    assert prices(shop(rates_xlsx=workbook(Prices=CARDS[layout]))) == PRICES


@pytest.mark.parametrize("layout", ["plain", "long"])
def test_a_card_is_found_behind_a_cover_sheet(shop, layout):
    assert prices(shop(rates_xlsx=workbook(Cover="Our contract,2026", Prices=CARDS[layout]))) == PRICES


@pytest.mark.parametrize("layout", ["plain", "long"])
def test_each_service_takes_the_sheet_of_its_name(shop, layout):
    book = workbook(Air=CARDS[layout].replace("7", "15"), Ground=CARDS[layout])
    settings = BY_DISTANCE + "[shipping.services.{}]\n"
    card = "card = 'all.xlsx'\n"
    assert prices(shop(all_xlsx=book, planner_toml=settings.format("Ground") + card)) == PRICES
    assert "name it with card_sheet" in refusal(shop, planner_toml=settings.format("Post") + card)
    assert prices(shop(planner_toml=settings.format("Post") + card + "card_sheet = 'ground'")) == PRICES


@pytest.mark.parametrize(
    ("card", "message"),
    [
        (CARD.replace("6.50", "call us"), 'rates.csv, row 2, column "Zone 2": the price "call us"'),
        (CARD.replace("6.50", "-6.50"), "rates.csv, row 2"),
        (CARD.replace("2.5,", "heavy,"), 'rates.csv, row 3: "heavy" is not a weight'),
        (CARD.replace("Zone 2", "Zone 01"), 'rates.csv, row 1: the zone "1" is named twice'),
        (CARD + "1,5.50,6.50\n", "rates.csv, row 4: "),
        (CARD + "4,8,9,10\n", 'rates.csv, row 4: the price "10" stands under no zone'),
        (CARD + "4,,\n", 'rates.csv, row 4: the weight "4" has no prices'),
        (",1,2\n1,5,6\n2,7,9\n", "rates.csv, row 1: cannot tell the weights from the zones"),
        ("1,5,6\n2,7,9\n", "rates.csv, row 1: found no header"),
        ("Weight,Zone 1,Zone 2\n", "rates.csv: has no prices"),
        ("warehouse,zone,up_to_weight,cost\n", "rates.csv: has a header and no prices"),
        (CARD.replace("5.00", "€5").replace("7.00", "£7"), "all prices must be in one"),
    ],
)
def test_a_card_that_cannot_be_understood_says_where_and_why(shop, card, message):
    assert message in refusal(shop, rates=card)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ("weight_unit = 'stone'", "shipping.weight_unit: 'stone' is not a unit of weight; use g, kg, oz or lb"),
        ("zone_distances = [300, 100]", "shipping.zone_distances: each zone must end further away"),
        ("transit_on = 'often'", "shipping.transit_on: 'often'"),
        ("surchage = 4", "shipping.surchage: is not known"),
        ("[shipping.services.Air]\nsurcharge = 4", 'the service "Air" in [shipping] has no prices'),
        ("zones = { Est = 'rates.csv' }", "found no header that names the postal codes"),
        ("currency = 'USD'\n[shipping.services.Air]\ncurrency = 'EUR'", "one currency, not EUR and USD"),
    ],
)
def test_bad_settings_are_named(shop, settings, message):
    assert message in refusal(shop, rates=CARD, planner_toml="[shipping]\n" + settings)


def test_a_missing_card_is_named(shop, tmp_path):
    with pytest.raises(FileNotFoundError) as missing:  # each system has its own words for it
        (tmp_path / "air.csv").stat()
    assert f"air.csv: {missing.value.strerror}" in refusal(shop, planner_toml="[shipping]\ncard = 'air.csv'")


def test_zones_follow_from_distances_and_the_usual_ones_are_flagged(shop):
    assert zones(shop("02133", "98101", rates=CARD)) == ["1", "2"]
    usual = shop("18101", "10004", rates=CARD, planner_toml="[shipping]\nweight_unit = 'lb'")
    assert zones(usual) == ["1", "2"] and kinds(usual) == ["guessed"]


def test_the_currency_is_that_of_the_settings_or_the_card(shop):
    assert network_of(shop(rates=CARD.replace("5.00", "5.00 €"))).currency == "EUR"
    dollars = CARD.replace("5.00", "$5")
    assert network_of(shop(rates=dollars, planner_toml=BY_DISTANCE + "currency = 'CAD'")).currency == "CAD"


def test_weights_are_converted_by_row_and_by_header(shop):
    skus = "sku,weight,weight_unit\nmug,8,oz\npot,453.59237,Grams\npan,2,\n"
    assert shop(rates=CARD, skus=skus).skus["weight"].to_list() == [500_000, 2_000_000, 1_000_000]
    assert shop(rates=CARD, skus="sku,Weight (oz)\nmug,4\n").skus["weight"].to_list() == [250_000]
    error = refusal(shop, rates=CARD, skus=skus.replace("Grams", "stone"))
    assert 'skus.csv, row 3, column "weight_unit": "stone" is not a unit' in error


def test_weights_without_a_unit_take_the_cards_and_say_so(shop):
    snapshot = shop(rates=CARD, planner_toml="[shipping]\nzone_distances = [500]")
    assert kinds(snapshot) == ["guessed"] and "taken as lb" in snapshot.problems["message"][0]


def test_a_divisor_with_nothing_to_act_on_is_reported(shop, tmp_path):
    def problems(snapshot):
        return " ".join(snapshot.problems["message"])

    assert "there is no rate card" in problems(shop(planner_toml=BY_DISTANCE + "dim_divisor = 139"))
    assert "1 of 1 SKUs lack a length" in problems(shop(rates=CARD, planner_toml=BY_DISTANCE + "dim_divisor = 139"))
    (tmp_path / "skus.csv").unlink()
    assert "there is no skus table" in problems(load(tmp_path))


def test_sizes_are_read_only_for_a_divisor(shop):
    skus, billed = "sku,weight,Length (cm),width,height\nmug,1,25.4,4,5\n", "length_unit = 'in'\ndim_divisor = 139"
    assert "length" not in shop(rates=CARD, skus=skus).skus
    sized = shop(rates=CARD, skus=skus, planner_toml=BY_DISTANCE + billed).skus
    assert sized.select("length", "width", "height").row(0) == (10_000_000, 4_000_000, 5_000_000)
    error = refusal(shop, rates=CARD, skus=skus.replace(",4,", ",wide,"), planner_toml=BY_DISTANCE + billed)
    assert 'skus.csv, row 2, column "width": "wide"' in error


CHARTS = {
    "long": "postal_from,postal_to,zone\n000,299,1\n300,999,2\n02134,02134,2\n",
    "long, zeros lost": "Zip From,Zip To,Zone\n0,29999,1\n30000,99999,2\n2134,2134,2\n",
    "ranges": "Zone chart\nDest. ZIP,Zone\n000-299,001\n300-999,002\n02134,002\n",
    "side by side": "ZIP Code,Zone,ZIP Code,Zone\n000---299,1*,300---999,2\n02134,2,,\n",
    "zones first": 'Zone,Postcodes\n1,000-299\n2,"02134, 300-999"\n',
    "lists": 'Postal codes;Zone\n"000-099, 100-299";Zone 1\n"02134, 300-999";Zone 2\n',
}


@pytest.mark.parametrize("layout", CHARTS)
def test_the_most_specific_row_of_a_chart_wins(shop, layout):
    snapshot = shop("02133", "02134", "98101", rates=CARD, zones=CHARTS[layout], planner_toml="")
    assert zones(snapshot) == zones(snapshot, 1) == ["1", "2", "2"]


@pytest.mark.parametrize(
    ("chart", "message"),
    [
        ("ZIP,Zone\n000-299,1\nthe rest,2\n", 'zones.csv, row 3, column "ZIP": "the rest" is not a postal code'),
        ("ZIP,Zone\n299-100,1\n", 'zones.csv, row 2: "299" to "100" is no range'),
        ("ZIP,Zone\n000-299,1\n000-299,2\n", 'zones.csv, row 3: the codes from "000" are also in row 2'),
        ("postal_from,postal_to,zone\n000,n/a,1\n", 'zones.csv, row 2: "000" to "NA" is no range'),
        ("postal_from,postal_to,zone\n", "zones.csv: has a header and no zones"),
        ("ZIP,Zone\n000-299,\n", 'zones.csv, row 2: "000-299" has no zone'),
        ("ZIP,Ground,Air\n000-299,1,2\n", "cannot tell which column has the zones; name it with zone_column"),
        ("warehouse,postal_from,postal_to,zone\nEst,000,299,1\n", 'zones.csv, row 2, column "warehouse": "Est"'),
    ],
)
def test_a_chart_that_cannot_be_understood_says_where_and_why(shop, chart, message):
    assert message in refusal(shop, rates=CARD, zones=chart)


def test_each_service_has_its_column_of_a_chart_and_its_footnotes(shop):
    chart = (CARRIER / "chart.csv").as_posix()
    settings = "[shipping]\nweight_unit = 'lb'\n" + "".join(
        f"[shipping.services.'{name}']\ncard = '{(CARRIER / card).as_posix()}'\nzones = '{chart}'\n"
        f"transit_days = {days}\n"
        for name, card, days in (("Ground", "ground.csv", 5), ("2nd Day Air", "air.csv", 2))
    )
    snapshot = shop("60608", "96813", "96720", planner_toml=settings)
    network = network_of(snapshot)
    cards = network.card[network.destination, 0].tolist()
    lightest = network.bands.unique(["card", "service"], keep="first", maintain_order=True)
    offers = [lightest.filter(card=card).select("service", "cost", "slower").rows() for card in cards]
    assert offers == [[("Ground", 6_300_000, 3), ("2nd Day Air", 12_500_000, 0)], [("2nd Day Air", 24_000_000, 0)], []]
    assert snapshot.problems.select("kind", "order_id").rows() == [("no_lane", "O2")]


def test_a_card_needs_zones_or_addresses_at_both_ends(shop):
    assert "give the warehouses a postal_code" in refusal(shop, rates=CARD, warehouses="warehouse\nEast\n")


@pytest.mark.parametrize(
    ("rule", "message"),
    [(",Air", '"Air" is not a service of the rates'), (",", "is blank, and the row names no service")],
)
def test_a_restriction_names_a_warehouse_or_a_service_with_prices(shop, rule, message):
    restrictions = f"warehouse,service,column,value,rule\n{rule},sku,mug,never\n"
    assert message in refusal(shop, rates=CARD, restrictions=restrictions)


def test_the_manuals_example_saves_what_it_says(tmp_path, monkeypatch):
    page = (Path(__file__).parents[2] / "docs/postage.md").read_text(encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    Path("shop").mkdir()
    for name, text in re.findall(r"`([\w.-]+)`:\n\n```\w+\n(.*?)```", page, re.DOTALL):
        Path("shop", name).write_text(text, encoding="utf-8")
    command = re.search(r"^\$ planner (.*)", page, re.MULTILINE)[1].split()
    summary = json.loads(CliRunner().invoke(app, [*command, "--json"]).stdout)
    assert f"saves one parcel and ${summary['money_saved']:.2f}" in page and summary["shipments_saved"] == 1
    assert f"| ${summary['cost_before']:.2f} | ${summary['cost_after']:.2f} |" in page
    assert summary["notes"] == [] and load("shop").problems.is_empty()
