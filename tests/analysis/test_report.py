"""The page and the workbook, read back as a browser and a spreadsheet would."""

from datetime import datetime
from decimal import Decimal
from html.parser import HTMLParser

import openpyxl
import pytest

import planner
from planner.analysis.report import sheets
from planner.analysis.report.write import write_report
from planner.analysis.yearly import Assumptions, estimate_year
from planner.plan.model.result import Stage

HOSTILE = ["<script>alert(1)</script>", "=1+1", "{=A1}", "0777", "http://example.com", "<r>&</r>", "{{ 7*7 }}", "1e5"]


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.attributes, self.words = set(), set(), []
        self.feed(path.read_text(encoding="utf-8"))
        self.text = " ".join(self.words)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.attributes |= {name for name, _ in attrs}

    def handle_data(self, data):
        self.words += data.split()


@pytest.fixture
def page(tmp_path):
    def render(plan, **assumptions):
        write_report(plan, tmp_path / "report.html", Assumptions(**assumptions))
        return Page(tmp_path / "report.html")

    return render


@pytest.fixture
def book(tmp_path):
    def render(plan):
        write_report(plan, tmp_path / "report.xlsx")
        return openpyxl.load_workbook(tmp_path / "report.xlsx")

    return render


@pytest.fixture
def merging(make_plan):
    """Each name is an order, a SKU and a warehouse. Its change brings that SKU's three units to `Hub`."""

    def make(names, left_split=(), columns=None, **more):
        more_columns = columns or {}
        lines = [
            row
            for name in (*names, *left_split)
            for row in ((name, "anchor", 1, "Hub", more_columns), (name, name, 3, name, more_columns))
        ]
        moves = [(change, name, name, "Hub") for change, name in enumerate(names, 1)]
        return make_plan(lines, [("Hub", name, 3) for name in names], moves, **more)

    return make


def records(sheet):
    header, *rows = sheet.values
    return [dict(zip(header, row, strict=True)) for row in rows]


def test_the_page_gives_saving_bound_stages_flows_and_advice(merging, page):
    stages = [Stage(name="swap", seconds=1, shipments=7), Stage(name="chains", seconds=2, shipments=5)]
    text = page(merging(["A", "B", "C"], ["D"], most_saved=4, stages=stages)).text
    assert "Ship the same orders in 3 fewer parcels" in text
    assert "at most 1 more could be saved" in text and "3 saved , 75.0% of the limit" in text
    assert "Swap 1.0 1 Chains 2.0 2 All stages 3.0 3" in text
    assert "A to Hub: 3 units" in text and "Hub 4 0 9 13 +9" in text
    assert "would save 1 more parcel" in text


def test_the_page_needs_no_other_file_and_users_text_stays_text(merging, page):
    shown = page(
        merging(HOSTILE, ["<img src=x>\N{RIGHT-TO-LEFT OVERRIDE}"]), currency="<i>", saving_per_shipment=Decimal(1)
    )
    assert not shown.tags & {"script", "link", "img", "r", "i"} and not shown.attributes & {"src", "href"}
    assert all(name in shown.text for name in HOSTILE)
    assert "\N{RIGHT-TO-LEFT OVERRIDE}" not in shown.text


def test_two_hundred_warehouses_are_summed_up(merging, page):
    text = page(merging([f"S{number:03}" for number in range(199)])).text
    assert "192 others to Hub: 576 units" in text  # the chart names eight
    assert "188 others 564 564 0 0" in text  # and the table twelve


def test_plans_with_nothing_in_them(make_plan, page, book):
    empty, settled = make_plan([]), make_plan([("A", "x", 1, "W1")])
    assert "The queue has no orders" in page(empty).text
    text = page(settled).text
    assert "cannot be improved" in text and "Over a year" not in text
    assert records(book(empty)["Changes"]) == records(book(settled)["Moves"]) == []


def test_the_cost_objective_is_reported_in_money(merging, page):
    lanes = [{"warehouse": site, "zone": "Z", "fixed_cost": "4.25"} for site in ("Hub", "A", "B")]
    stages = [Stage(name="chains", seconds=1, shipments=3, cost=12.75)]
    options = {"objective": "cost"}
    plan = merging(["A"], ["B"], {"zone": "Z"}, lanes=lanes, options=options, most_saved="8.5", stages=stages)
    text = page(plan, currency="€", queues_per_year=200).text
    assert "for €4.25 less" in text and "at most €4.25 more" in text and "Chains 1.0 €4.25" in text
    assert "About €850 saved" in text and "your shipping and handling costs" in text


def test_a_repair_that_adds_a_parcel_claims_no_saving(make_plan, page):
    lines = [("A", "x", 1, "W1", {"available_on": "2026-03-05"}), ("A", "y", 1, "W1")]
    lines += [("B", "z", 2, "W1", {"available_on": "2026-03-08"}), ("B", "y", 1, "W1", {"ship_by": "2026-03-09"})]
    text = page(make_plan(lines, [("W2", "z", 2)], [(1, "B", "z", "W2")], options={"repair": True})).text
    assert "1 repair, and 1 parcel more" in text and "too late 2 0" in text and "Over a year" not in text


def test_the_yearly_estimate_is_the_papers(merging):
    """§5.3: 15,000 to 20,000 shipments a queue come to $2.7 to $14.6 million."""
    summary = merging(["A"]).summary
    low, high = (
        estimate_year(summary.model_copy(update={"shipments_saved": n}), Assumptions()) for n in (15_000, 20_000)
    )
    assert (low.money[0], high.money[1]) == (2_730_000, 14_600_000)


def test_the_users_rate_replaces_the_papers(merging):
    summary = merging(["A", "B"], options={"saving_per_shipment": "1.5"}).summary
    assert estimate_year(summary, Assumptions(100)).money == (300, 300)
    assert estimate_year(summary, Assumptions(100, Decimal(4))).money == (800, 800)


def test_decisions_appear_in_both(merging, page, book, tmp_path):
    plan = merging(["A", "B", "C"])
    plan.write(tmp_path / "plan")
    plan.decisions.approve([1, 3])
    plan = planner.Plan.open(tmp_path / "plan")
    assert "Approved 2 2 2 Pending 1 1 1" in page(plan).text
    assert [row["decision"] for row in records(book(plan)["Moves"])] == ["approved", "pending", "approved"]


def test_ids_are_text_cells_and_nothing_is_a_formula_or_link(merging, book):
    workbook = book(merging(HOSTILE, columns={"=note": "@SUM(A1)"}))
    moves = records(workbook["Moves"])
    assert [(row["order_id"], row["sku"], row["from_warehouse"]) for row in moves] == [(name,) * 3 for name in HOSTILE]
    assert (moves[0]["quantity"], moves[0]["ship_by"], moves[0]["=note"]) == (3, datetime(2026, 3, 5), "@SUM(A1)")
    assert workbook["Moves"]["C5"].number_format == "@"
    cells = [cell for sheet in workbook for row in sheet.iter_rows() for cell in row]
    assert not any(cell.data_type == "f" or cell.hyperlink for cell in cells)


def test_what_exceeds_excels_limits_continues_elsewhere(merging, book, monkeypatch):
    monkeypatch.setattr(sheets, "ROWS_PER_SHEET", 2)
    monkeypatch.setattr(sheets, "CHARACTERS_PER_CELL", 8)
    names = ["A", "B", "C", "D", "a long order number"]
    workbook = book(merging(names))
    moves = [row for name in ("Moves", "Moves 2", "Moves 3") for row in records(workbook[name])]
    assert ["".join(row[f"order_id{piece}"] or "" for piece in ("", " (2)", " (3)")) for row in moves] == names
    assert "Moves 4" not in workbook


def test_a_failure_leaves_the_earlier_report(merging, tmp_path, monkeypatch):
    def fill_the_disk(*_):
        raise OSError(28, "No space left on device")

    (tmp_path / "report.xlsx").write_text("earlier")
    monkeypatch.setattr(sheets.Sheets, "add_table", fill_the_disk)
    with pytest.raises(planner.InputError, match="No space left"):
        write_report(merging(["A"]), tmp_path / "report.xlsx")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]
