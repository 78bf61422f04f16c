"""Money, distance, zones and merges, in the summary and in the report."""

import re
from decimal import Decimal

import openpyxl
import pytest

import planner
from cli.summary_view import print_summary
from planner.analysis.flows import count_flows, count_loads
from planner.analysis.merging import count_merges
from planner.analysis.report.site_map import WIDTH, draw_map
from planner.analysis.report.write import write_report
from planner.analysis.wording import Reach
from planner.analysis.zones import count_zones
from tests.analysis.mapped import NEW_YORK, SAN_FRANCISCO, mapped_plan
from tests.analysis.test_report import Page, records
from tests.plan.making import chain_plan, line, load, lot, plan_of


@pytest.fixture(scope="module")
def plan(tmp_path_factory):
    return mapped_plan(tmp_path_factory.mktemp("mapped"))


def page_of(plan, folder):
    write_report(plan, folder / "report.html")
    return Page(folder / "report.html")


def map_of(plan):
    flows = count_flows(plan)
    return draw_map(plan, count_loads(plan, flows), flows)


def test_the_summary_speaks_of_money_distance_and_days_and_keeps_merging_apart(plan, capsys):
    print_summary(plan.summary)
    said = " ".join(capsys.readouterr().out.split())
    assert said.startswith("Saves 4 shipments (44.4%) and 29.00 EUR by changing 7 of 7 orders.")
    assert "Cost 68.00 EUR today, 39.00 EUR planned: 42.6% less" in said
    assert re.search(r"Distance 7,\d{3} mi today, 4,\d{3} mi planned", said)
    assert "Delivery no order later, 2 sooner" in said
    assert "By merging 2 shipments and 10.00 EUR saved" in said and "By the moves 2 shipments and 19.00 EUR" in said
    assert "--objective cost" in said and said.isascii()
    assert "Not read" not in said  # merging has read the names and streets


def test_columns_that_were_not_read_are_named_as_text(capsys, tmp_path):
    plan = chain_plan().with_summary(unread_columns=[f"orders.csv: <i>\x1b{number}" for number in range(8)])
    print_summary(plan.summary)
    for said in (capsys.readouterr().out, page_of(plan, tmp_path).text):
        assert "<i>\\x1b4, <i>\\x1b5 in orders.csv; and 2 more" in said


def test_a_plan_with_no_costs_and_no_places_speaks_of_neither(capsys, tmp_path):
    print_summary(chain_plan().summary)
    assert not re.search("[Cc]ost|Distance|Delivery|merg", capsys.readouterr().out)
    assert not re.search("Parcels by zone|their customers|share a parcel", page_of(chain_plan(), tmp_path).text)


def test_the_summary_and_the_report_round_alike(capsys, tmp_path):
    plan = chain_plan().with_summary(lower_bound=3, status="feasible")  # 4 of 6
    print_summary(plan.summary)
    assert "reaches 66.7%" in capsys.readouterr().out and "66.7% of the limit" in page_of(plan, tmp_path).text


def test_a_bound_on_money_is_rounded_outwards(plan):
    options = plan.options.replace(objective="cost")
    reach = Reach.of(plan.with_summary(options=options, cost_lower_bound=Decimal("38.006"), status="feasible").summary)
    assert (reach.least, reach.most_saved, reach.left) == (38, 30, 1)


def test_the_page_has_the_currency_the_map_the_zones_and_the_merges(plan, tmp_path):
    page = page_of(plan, tmp_path)
    assert "4 fewer parcels, for 29.00 EUR less" in page.text
    assert "nothing is merged 2 19.00 EUR By merging 2 10.00 EUR In all 4 29.00 EUR" in page.text
    assert "1 5 3 \N{MINUS SIGN}2 3 1 0 \N{MINUS SIGN}1 8 3 2" in page.text
    assert "Reno to Newark: 3 units" in page.text and "The 2 arrows hold 100.0%" in page.text
    assert not re.search(r"\d\.\d\d(?!\d| EUR)", page.text[page.text.rindex("Fulfillment plan") :])
    assert not page.attributes & {"src", "href"} and "Elm" not in page.text and "Ann Lee" not in page.text


def test_the_workbook_lists_merges_and_no_order_that_only_joins_one_as_a_move(plan, tmp_path):
    write_report(plan, tmp_path / "report.xlsx")
    book = openpyxl.load_workbook(tmp_path / "report.xlsx")
    assert [row["order_id"] for row in records(book["Moves"])] == ["near", "far", "giver", "comes"]
    assert [row["order_id"] for row in records(book["Merges"])] == ["one", "two", "stays", "comes"]
    assert dict(book["Summary"].values)["Of the money saved, by merging (EUR)"] == 10
    saved = next(column for column in book["Changes"].columns if column[0].value == "cost_saved")
    assert saved[1].number_format.replace("\\", "") == "#,##0.00 EUR"


def test_the_zones_add_up_to_the_parcels_also_with_first_assignments():
    orders = [line("A", "pen", None, postal_code=NEW_YORK), line("B", "ink", "West", postal_code=None)]
    sites = [{"warehouse": "West", "postal_code": SAN_FRANCISCO}]
    plan = plan_of(load(orders, [lot("pen", "West"), lot("ink", "West")], warehouses=sites), [("A", "pen", "West")])
    assert count_zones(plan).rows() == [("8", 1, 1), (None, 1, 1)]


def test_the_map_puts_each_site_where_it_is_and_its_name_stays_text(tmp_path):
    names = {"<script>x</script>": "07102", "Reno Fulfillment Center North (Building 2)": "89501"}
    plan = mapped_plan(tmp_path, names)
    drawn = map_of(plan)
    east, west = sorted(drawn.sites, key=lambda site: site.name)
    miles_per_pixel = float(drawn.scale[1].split()[0].replace(",", "")) / drawn.scale[0]
    assert (east.x - west.x) * miles_per_pixel == pytest.approx(2390, rel=0.03) and east.y < west.y
    assert (east.net, west.net) == (2, -2) and east.label and west.label
    page = page_of(plan, tmp_path)
    assert "script" not in page.tags and "…" not in page.text and all(name in page.text for name in names)


@pytest.mark.parametrize("longitudes", [(179.5, -179.5), (10, 10)], ids=["date line", "one spot"])
def test_a_map_of_awkward_places_stays_in_its_frame(longitudes):
    sites = [{"warehouse": name, "latitude": -17, "longitude": at} for name, at in zip("WE", longitudes, strict=True)]
    orders = [line("A", "pen", "W", latitude=-17, longitude=longitudes[0])]
    stock = [lot("pen", name) for name in ("W", "E", "nowhere")]
    drawn = map_of(plan_of(load(orders, stock, warehouses=[*sites, {"warehouse": "nowhere"}])))
    x = {site.name: site.x for site in drawn.sites}
    assert 0 < x["W"] <= x["E"] < WIDTH and drawn.unplaced == 1


def test_progress_has_the_currency_and_counts_what_merging_saves_in_place(plan):
    heard = []
    solved = planner.solve(plan.snapshot, plan.options, objective="cost", work_limit=0.1, on_progress=heard.append)
    assert (heard[-1].currency, heard[-1].saved) == ("EUR", pytest.approx(float(solved.summary.money_saved)))


def test_merges_are_counted_without_planning(plan):
    found = count_merges(plan.snapshot)
    assert (found.orders, found.recipients, found.shipments_saved, found.money_saved) == (4, 2, 1, 5)
    assert found.shipments_saved_if_all_merge == 2
    assert count_merges(chain_plan().snapshot) is None
