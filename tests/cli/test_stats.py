import json
from pathlib import Path

import pytest
from typer.testing import CliRunner

from cli.app import app
from tests.analysis.mapped import mapped_snapshot

FIXTURES = Path(__file__).parents[2] / "fixtures"
PAPER = FIXTURES / "core-paper-1-1"


def stats(*arguments):
    return CliRunner().invoke(app, ["stats", *map(str, arguments)], env={"COLUMNS": "80"})


def test_json_has_the_counts_of_the_papers_example():
    """Four orders in six shipments; O2 and O4 are split in two."""
    figures = json.loads(stats(PAPER, "--json", "--remove-skus", "2, 1").stdout)
    assert (figures["queue"]["orders"], figures["queue"]["shipments"]) == (4, 6)
    assert figures["splits"]["by_shipments"] == {"2": 2}
    assert [row["removed"] for row in figures["without_skus"]] == [1, 2]


def test_tables_fit_a_small_terminal():
    result = stats(FIXTURES / "sample", "--remove-skus", "3,250", "--remove-pairs", "3")
    assert result.exit_code == 0
    assert "best-connected SKUs" in result.stdout and "Frequent pair" in result.stdout
    assert "…" not in result.stdout


def test_skus_are_shown_as_text(tmp_path):
    rows = "".join(f"1,{sku},1,A,2026-03-02\n" for sku in ("[/bold]", ":smile:\x1b[2J"))
    (tmp_path / "orders.csv").write_text("order_id,sku,quantity,warehouse,ship_by\n" + rows)
    (tmp_path / "stock.csv").write_text("warehouse,sku,available\nA,[/bold],0\n")
    shown = stats(tmp_path, "--remove-pairs", "1").stdout
    assert "[/bold]" in shown and ":smile:\\x1b[2J" in shown and "\x1b[2J" not in shown


def test_an_empty_queue_says_so():
    assert stats(FIXTURES / "core-no-orders").stdout == "The snapshot has no orders.\n"


@pytest.mark.parametrize("counts", ["0", "ten", "3,,4", "-1"])
def test_bad_counts_name_the_option(counts):
    result = stats(PAPER, f"--remove-skus={counts}")
    assert result.exit_code == 2
    assert "--remove-skus takes numbers above 0" in result.stderr


def test_it_says_what_merging_would_save_or_what_it_takes(tmp_path):
    mapped_snapshot(tmp_path / "export")
    shown = stats(tmp_path / "export").stdout
    assert "4 orders could merge, to 2 recipients" in shown and "save 1 shipment and 5.00 EUR" in shown
    assert "about 2 shipments" in shown and "--merge-recipients" in shown
    assert "takes a recipient column" in stats(PAPER).stdout
