from pathlib import Path

import pytest

import planner
from tests.plan.making import line, load, lot, plan_of
from tests.tui.showcase import FIRST, GIVER, REPAIR, SPLITTER, SWAP, TAKER, WINDOW
from tui.model.listing import ChangeListing, OrderListing, Query
from tui.model.review import Review
from tui.screens.review import DECIDE, FIND, READ

FIXTURES = Path(__file__).parents[2] / "fixtures"


async def test_repairs_lead_then_what_is_worth_most_and_the_list_sorts_and_filters(plan, reviewing):
    async with reviewing(plan) as user:
        assert user.listed == [REPAIR, SPLITTER, TAKER, SWAP, GIVER, WINDOW, FIRST]
        assert "dearer" in user.text and "Costs 0.70 more" in user.page
        await user.press("s", "3")
        assert user.listed[:2] == [SPLITTER, TAKER]
        await user.press("s", "3")
        assert user.listed[:2] == [REPAIR, FIRST]
        await user.press("f", "8")
        assert user.listed == [SPLITTER]
        assert "Splits SO-41 further" in user.page
        assert user.page.count("Mar 6 → Mar 5") == 2
        await user.search("nothing")
        assert "Nothing matches" in user.text
        await user.press("a", "x", "enter", "escape", "escape")
        assert len(user.listed) == 7


async def test_enter_goes_between_a_change_and_its_orders(plan, reviewing):
    async with reviewing(plan) as user:
        await user.press(*"jjj", "enter")
        assert "1 of 2 · /change 1" in user.text
        await user.press("1", "f", "6", "2")
        await user.search("so-21")
        await user.press("enter")
        assert "Change 3" in user.text
        assert len(user.listed) == 7  # the filter hid it

        await user.press("2")
        await user.search("jug")
        assert "East has stool, but it is reserved for SO-71 (locked)" in user.page


async def test_the_footer_follows_the_tab_and_its_keys_can_be_clicked(plan, reviewing):
    async with reviewing(plan) as user:
        assert user.text.splitlines()[-1].strip().startswith("a Approve")
        assert user.text.rstrip().endswith("q Quit")
        await user.press("3")
        *above, footer = user.text.splitlines()
        assert "Approve" not in footer
        await user.pilot.click(offset=(footer.index("Help"), len(above)))
        await user.settle()
        assert "Light or dark" in user.text


async def test_the_overview_shows_what_was_decided_on_another_tab(plan, reviewing):
    async with reviewing(plan) as user:
        await user.press("3")
        before = user.app.screen.overview.page.text
        await user.press("1", "a", "3")
        assert "1 approved" in user.app.screen.overview.page.text
        await user.press("u")
        assert user.app.screen.overview.page.text == before


async def test_the_mouse_chooses_rows_columns_and_tabs(plan, reviewing):
    async with reviewing(plan) as user:
        table = user.app.screen.changes.table
        await user.pilot.click(table, offset=(20, 4))
        await user.settle()
        assert "Change 3" in user.text
        await user.pilot.click(table, offset=(14, 1))
        await user.settle()
        assert user.listed[0] == SPLITTER
        await user.pilot.click(offset=(25, 0))
        await user.settle()
        assert "Proven bound" in user.text


async def test_a_small_terminal_sums_up_what_stays_until_it_is_zoomed(reviewing):
    orders = [*(line("A", sku, "East") for sku in ("cap", "ink", "mug")), line("A", "pen", "West")]
    stock = [lot(row["sku"], row["warehouse"]) for row in orders] + [lot("pen", "East")]
    plan = plan_of(load(orders, stock), [("A", "pen", "East")])
    plan.write("plan")
    async with reviewing(plan, (80, 24)) as user:
        assert (user.text.count("3 lines that stay"), user.text.count("mug")) == (2, 0)
        await user.press("z")
        assert (user.text.count("3 lines that stay"), user.text.count("mug")) == (0, 2)


async def test_help_lists_every_key_whole(plan, reviewing):
    async with reviewing(plan, (80, 24)) as user:
        await user.press("question_mark")
        assert [binding.tooltip for binding in DECIDE + FIND + READ if binding.tooltip not in user.text] == []


async def test_what_the_reader_assumed_is_shown_before_anything_is_decided(reviewing):
    orders = [line("A", "pen", "West", Status="Open"), line("A", "ink", "East", Status="Open")]
    orders.append(line("B", "ink", "East", Status="[b]Z9"))
    stock = [lot("pen", "West"), lot("pen", "East"), lot("ink", "East", 2)]
    plan = plan_of(load(orders, stock), [("A", "pen", "East")])
    plan.write("plan")
    async with reviewing(plan) as user:
        assert "Check how the export was read" in user.text and "[b]Z9" in user.text
        await user.press("a", "enter")
        assert "Check how" not in user.text and plan.decisions.approved() == []


async def test_text_that_looks_like_markup_displays_as_typed(reviewing):
    plan = plan_of(planner.load(FIXTURES / "files-text-stays-text"), [("[/x]", "=1+2", "Köln")])
    plan.write("[b]plan")
    async with reviewing(plan, reviewer="[/i]") as user:
        await user.press("a")
        for tab in "12":
            await user.press(tab)
            await user.search("[/x]")
            assert [
                word for word in ("/[/x]", "=1+2", "[red]@pen", "<b>East", "Köln", "[/i]") if word not in user.text
            ] == []
        await user.press("x")
        assert "Keep [/x] out?" in user.text
        await user.press("escape", "3")
        assert "<b>East → Köln" in user.text
        assert "[b]plan" in user.text


async def test_control_characters_are_spelled_out_and_long_names_fold(reviewing):
    order, sku, site = "a\x1b[2Jb", "長" * 30 + "end", "x\ny"
    stock = [lot(sku, site), lot(sku, "East"), lot("ink", "East")]
    plan = plan_of(load([line(order, sku, site), line(order, "ink", "East")], stock), [(order, sku, "East")])
    plan.write("plan")
    async with reviewing(plan, (80, 24)) as user:
        assert user.page.count("長") == 90  # in the sentence, before and after
        for keys in ("1", "2", "x", "q3"):
            await user.press(*keys)
            assert "\x1b" not in user.text
            assert len(user.text.splitlines()) == 24
        await user.press("1")
        assert "a\\x1b[2Jb" in user.text
        assert "x\\ny" in user.text


@pytest.mark.parametrize("case", ["core-no-orders", "core-inbound-too-late"])
async def test_a_plan_with_no_changes_takes_every_key(case, reviewing):
    plan = plan_of(planner.load(FIXTURES / case))
    plan.write("plan")
    async with reviewing(plan, (80, 24)) as user:
        assert "othing to change" in user.text
        await user.press(*"arAu", "enter", *"s2f22Gra", "enter", *"s2f23")
        assert "0 changes to 0 of" in user.text


async def test_a_long_list_and_a_large_change_draw_only_what_is_read(reviewing):
    names = [f"o{number}" for number in range(1000)]
    orders = [line(name, sku, site) for name in names for sku, site in (("pen", "West"), ("ink", "East"))]
    stock = [lot("pen", "West", 1000), lot("pen", "East", 1000), lot("ink", "East", 1000)]
    moves = [(name, "pen", "East") for name in names]
    plan = plan_of(load(orders, stock), moves[:300], *([move] for move in moves[300:400]))
    plan.write("plan")
    async with reviewing(plan, (80, 24)) as user:
        page = user.app.screen.changes.page
        assert page.virtual_size.height < 50
        await user.press("tab", "end")
        assert "o299" in user.text
        await user.press("tab", "end")
        assert user.listed[-1] == 101
        await user.pilot.resize_terminal(160, 50)
        await user.settle()
        assert user.listed[-1] == 101
        await user.pilot.resize_terminal(20, 6)
        await user.press("3", "2", "end", "1", "a")
        assert plan.decisions.approved() == [101]


@pytest.mark.parametrize(
    ("search", "changes", "orders"),
    [
        ("so-7", [SWAP], ["SO-7"]),  # a whole name, so not SO-70 or SO-71
        ("SO-2", [TAKER, GIVER], ["SO-20", "SO-21"]),
        (" NOTEBOOK ", [SWAP], ["SO-12"]),  # a SKU that does not move
        ("lamp north", [GIVER], ["SO-20"]),
        ("quilt west", [FIRST], ["SO-50"]),  # there only in the plan
        ("change 5", [SPLITTER], ["SO-40", "SO-41", "SO-42"]),
        (".*", [], []),
    ],
)
def test_search(plan, search, changes, orders):
    review = Review(plan)
    assert (ChangeListing(review).rows(Query(search)) + 1).tolist() == changes
    assert plan.orders["order_id"].gather(OrderListing(review).rows(Query(search))).to_list() == orders


def test_every_filter_and_sort_of_both_lists(plan):
    plan.decisions.approve([TAKER])
    plan.decisions.keep_out("SO-7")
    review = Review(plan)
    changes, orders = ChangeListing(review), OrderListing(review)
    assert [changes.count(choice) for choice in changes.filters] == [7, 4, 2, 1, 6, 1, 1, 1, 6, 3, 1, 6]
    assert [orders.count(choice) for choice in orders.filters] == [12, 10, 2, 7, 1, 1, 6, 2, 2]
    for listing in (changes, orders):
        for sort in range(len(listing.sorts)):
            assert sorted(listing.rows(Query(sort=sort))) == list(range(listing.table.height))
