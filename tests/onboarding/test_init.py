"""From a folder of exports to a planner.toml that reads them rightly."""

import shutil

import pytest
import xlsxwriter
from typer.testing import CliRunner

from cli.app import app
from planner import InputError, load
from planner.onboarding.items import Decision, Question, State
from planner.onboarding.setup import Setup
from tests.snapshot.helpers import kinds, records, refusal
from tests.snapshot.renaming import FIXTURES, verdict
from tui.init.app import InitApp

ORDERS = """\
SO Ref,Part,Qty,Node,SLA,Status,Ship Zip
A-1,pen,2,East,2026-03-25,Open,10001
A-1,mug,1,West,2026-03-25,Open,10001
A-2,pen,1,East,2026-03-26,Parked,94103
A-3,ink,1,West,2026-03-26,Open,60601
"""
STOCK = "Node,Part,QOH\nEast,pen,9\nEast,mug,14\nWest,mug,12\nWest,ink,30\n"
CARD = "Ground\nWeight not over (lb),Zone 1,Zone 2,Zone 8\n1,5.00,6.00,9.00\n5,7.00,8.00,14.00\n"


@pytest.fixture
def export(tmp_path):
    """Neither the files' names nor most headers say anything."""
    (tmp_path / "download (2).csv").write_text(ORDERS)
    (tmp_path / "report.csv").write_text(STOCK)
    return tmp_path


def init(folder, *options):
    return CliRunner().invoke(app, ["init", str(folder), *options])


def item(reading, name):
    return next(own for own in reading.items if own.name == name)


def settle(folder):
    """Give the first answer to every doubt, and write."""
    setup = Setup(folder)
    doubts = setup.read().having(State.DOUBT)
    reading = setup.read([own.answers[0].then for own in doubts])
    assert not reading.having(State.DOUBT)
    setup.write(reading)
    return [own.name for own in doubts]


@pytest.mark.parametrize("kind", ["amazon-ledger", "ebay-orders", "row-per-unit", "weight-units"])
def test_yes_reads_a_report_under_any_file_names_and_is_content_the_second_time(kind, tmp_path):
    for number, file in enumerate(sorted((FIXTURES / f"reports-{kind}").glob("*.csv"), reverse=True)):
        shutil.copy(file, tmp_path / f"file{number}.csv")
    assert init(tmp_path, "--yes").exit_code == 0
    assert verdict(kind, load(tmp_path)) == "right"
    assert "planner.toml is up to date" in init(tmp_path, "--yes").stdout


def test_yes_leaves_real_doubts_as_warnings(export):
    result = init(export, "--yes")
    assert "Open orders 3, units 5, free stock 60, split orders 1, short lines 0" in result.stdout
    assert '"Parked"' in result.stderr and '"QOH"' in result.stderr
    assert '"Parked"' in refusal(load, export, strict=True)
    assert "QOH" in settle(export) and kinds(load(export)) == []


def test_nothing_is_written_without_a_terminal_or_for_a_file_that_cannot_be_read(export):
    assert "--yes" in init(export).stderr
    (export / "download (2).csv").write_text(ORDERS.replace("pen,2", "pen,two"))
    result = init(export, "--yes")
    assert result.exit_code == 2 and 'row 2, column "Qty"' in result.stderr
    assert not (export / "planner.toml").exists()


def test_a_workbooks_sheets_are_told_apart(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "export.xlsx") as book:
        for text in (STOCK, ORDERS):
            sheet = book.add_worksheet()
            for row, line in enumerate(text.splitlines()):
                sheet.write_row(row, 0, line.split(","))
    settle(tmp_path)
    assert load(tmp_path, strict=True).order_count == 3


def test_run_again_it_keeps_the_users_lines_and_asks_only_about_what_is_new(export):
    settle(export)
    config = export / "planner.toml"
    edited = config.read_text().replace('["Parked"] }', '["Parked"] }  # mine') + "\n[solve]\ntime_limit = 7  # too\n"
    config.write_text(edited)
    lines = ORDERS.replace("Open,60601", "Picked,60601").splitlines()
    (export / "download (2).csv").write_text("\n".join([f"{lines[0]},Note", *(f"{own},hi" for own in lines[1:])]))
    stopped = refusal(load, export, strict=True)
    assert '"Note" is new' in stopped and '"Picked"' in stopped
    assert settle(export) == ["Status", "Note"]
    assert "# mine" in config.read_text() and "time_limit = 7  # too" in config.read_text()
    assert load(export, strict=True).lines["locked"].to_list() == [False, False, True, True]


def test_postal_codes_are_asked_for_and_then_the_card_is_used(export):
    settle(export)
    (export / "Ground.csv").write_text(CARD)
    setup = Setup(export)
    question = item(setup.read(), "Postal codes").answers[0].then
    assert isinstance(question, Question) and [own.label for own in question.fields] == ["Country", "East", "West"]
    with pytest.raises(InputError, match="not a ZIP code"):
        question.decide(["US", "1000", "94103"])
    setup.write(setup.read([question.decide(["US", "10001", "94103"])]))
    assert [own["postal_code"] for own in records((export / "warehouses.csv").read_text("utf-8-sig"))] == [
        "10001",
        "94103",
    ]
    assert load(export).rates.height and 'objective = "cost"' in (export / "planner.toml").read_text()


def test_every_choice_for_a_column_can_be_read(export):
    """It may end in a fault that the screen shows, but never in an exception."""
    settle(export)
    setup = Setup(export)
    first = setup.read()

    def decisions(choices):
        for choice in choices:
            yield from [choice.then] if isinstance(choice.then, Decision) else decisions(choice.then)

    for decision in list(decisions(item(first, "Status").others()))[::3]:
        reading = setup.read([decision])
        assert reading.totals or reading.having(State.FAULT)


async def test_keys_and_mouse_change_the_totals_and_write(export):
    application = InitApp(Setup(export))
    async with application.run_test(size=(80, 24)) as pilot:
        screen = application.screen

        async def open_orders():
            await pilot.pause()
            while screen.busy or not screen.reading:
                await pilot.pause(0.02)
            await pilot.pause()
            return screen.reading.totals.figures["Open orders"]

        assert await open_orders() == 3
        await pilot.click("Table", offset=(20, 1 + [own.name for own in screen.reading.items].index("Status")))
        await pilot.press("3")
        assert await open_orders() == 2
        await pilot.press("u")
        assert await open_orders() == 3
        await pilot.press("w", "2")
    assert application.return_value.written == [export / "planner.toml"] and not application.return_value.solve
