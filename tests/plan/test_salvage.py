"""Applying and planning again after the queue has moved on."""

import copy
import random
from collections import Counter, defaultdict
from functools import cache, partial
from itertools import chain
from operator import itemgetter

import numpy as np
import polars as pl
import pytest
from scipy.optimize import milp

import planner
from planner import InputError
from planner.execution.apply import apply_plan
from planner.execution.choice import SimpleChoice
from planner.execution.replan import Replanner
from planner.plan.audit import audit
from planner.simulation.generate import generate
from planner.solver.improve.parcels.layout import new_layout
from planner.solver.model.assignment import all_picks, new_assignment
from planner.solver.patterns.offers import new_subproblem
from planner.solver.schedule import salvage as search
from tests.plan.making import line, load, lot, plan_of
from tests.plan.naive import SITES, World, day, moves_of, random_options, random_tables
from tests.plan.naive_limits import LIMITS, LimitedWorld, add_limits
from tests.plan.naive_promises import PROMISES, PromisedWorld, add_promises
from tests.solver.making import snapshot_of, state_of


def approved(plan, folder):
    plan.write(folder)
    plan.decisions.approve(plan.changes["change_id"])
    return plan


def solved(tables, folder, options=None, **values):
    return approved(planner.solve(planner.load(tables), options, work_limit=1, **values), folder)


def partners(*gone):
    """A goes West so that B and C can be joined at East."""
    orders = [line("A", "pen", "East", quantity=2), line("A", "ink", "East")]
    orders += [row for name in "BC" for row in (line(name, "pen", "West"), line(name, "mug", "East"))]
    stock = [
        lot("pen", "East", 2),
        lot("ink", "East"),
        lot("mug", "East", 2),
        lot("pen", "West", 2),
        lot("ink", "West"),
    ]
    return {"orders": [row for row in orders if row["order_id"] not in gone], "stock": stock}


def test_a_change_survives_the_loss_of_one_order(tmp_path):
    plan, fresh = solved(partners(), tmp_path / "plan"), planner.load(partners("C"))
    assert plan.apply(snapshot=fresh).shipments_saved == 0
    applied = plan.apply(tmp_path / "out", fresh, salvage=True)
    assert applied.shipments_saved == 1 and applied.skipped.is_empty()
    assert applied.salvaged.drop("message").rows() == [(1, "order_gone", "C", 3, 2, 0)]
    for name in ("changes", "steps"):
        rows = pl.read_csv(tmp_path / "out" / f"{name}.csv")
        assert rows.select("change_id", "approved_change_id", "as_approved").unique().rows() == [(2, 1, True)]
    again = plan.apply(snapshot=planner.load(tmp_path / "out"), salvage=True)
    assert again.moves.is_empty() and again.counts()["skipped"] == {"already_applied": 1}


def test_a_departure_is_marked_and_uses_no_other_warehouse(tmp_path):
    orders = [line("A", "pen", "West"), line("A", "ink", "East"), line("A", "mug", "North")]
    stock = [lot("pen", "West"), lot("ink", "East"), lot("mug", "North"), lot("pen", "East")]
    plan = solved({"orders": orders, "stock": [*stock, lot("mug", "East")]}, tmp_path)
    south = [lot(sku, "South") for sku in ("pen", "ink", "mug")]
    applied = plan.apply(snapshot=load(orders=orders, stock=stock + south), salvage=True)
    assert applied.moves.select("sku", "to_warehouse", "as_approved").rows() == [("pen", "East", False)]
    assert applied.counts()["orders_departing"] == 1


def contested(pens):
    """To save a parcel, A needs two of the pens at East. B and C need one each."""
    orders = [line("A", "pen", "West", quantity=2), line("A", "ink", "East")]
    orders += [row for name in "BC" for row in (line(name, "pen", "West"), line(name, "ink", "East"))]
    return load(orders=orders, stock=[lot("pen", "West", 4), lot("ink", "East", 3), lot("pen", "East", pens)])


def test_a_change_that_still_holds_gives_way_to_a_larger_saving(tmp_path):
    plan = approved(plan_of(contested(4), *([(name, "pen", "East")] for name in "ABC")), tmp_path)
    assert plan.apply(snapshot=contested(2)).moves["order_id"].to_list() == ["A"]
    applied = plan.apply(snapshot=contested(2), salvage=True)
    assert sorted(applied.moves["order_id"]) == ["B", "C"] and applied.moves["as_approved"].all()
    assert applied.skipped.select("change_id", "reason").rows() == [(1, "gave_way")] and applied.floor_proven
    new = planner.solve(contested(2), previous=plan, work_limit=1)
    new.write(tmp_path)
    assert new.changes["order_ids"].explode().sort().to_list() == ["B", "C"] and new.decisions.approved() == [1, 2]


def test_it_does_not_give_way_to_an_equal_saving(tmp_path):
    plan = approved(plan_of(contested(4), *([(name, "pen", "East")] for name in "ABC")), tmp_path)
    applied = plan.apply(snapshot=contested(3), salvage=True)
    assert applied.changes["change_id"].to_list() == [1, 2] and applied.floor_proven


def test_no_time_still_keeps_what_a_plain_apply_keeps(tmp_path):
    tables = partners()
    tables["orders"] += [line("D", "cap", "West"), line("D", "tea", "East")]
    tables["stock"] += [lot("cap", "West"), lot("cap", "East"), lot("tea", "East")]
    plan = solved(tables, tmp_path)
    fresh = load(orders=[row for row in tables["orders"] if row["order_id"] != "C"], stock=tables["stock"])
    plain, hurried = plan.apply(snapshot=fresh), plan.apply(snapshot=fresh, salvage=True, time_limit=0)
    assert plain.moves["order_id"].to_list() == ["D"] and set(moves_of(plain.moves)) <= set(moves_of(hurried.moves))
    with pytest.raises(InputError, match="time limit"):
        plan.apply(snapshot=fresh, time_limit=5)


def test_an_approval_survives_into_the_next_plan(tmp_path):
    plan = solved(partners(), tmp_path)
    new = planner.solve(planner.load(partners("C")), previous=plan, work_limit=1)
    new.write(tmp_path)
    assert new.changes["order_ids"].to_list() == [["A", "B"]] and new.decisions.approved() == [1]
    assert new.decisions.table()["at"][0] is not None and "Salvaged" in new.summary.notes[0]


def test_a_rejection_during_the_solve_reaches_the_salvaged_change(tmp_path):
    plan = solved(partners(), tmp_path)
    new = planner.solve(planner.load(partners("C")), previous=plan, work_limit=1)
    plan.decisions.reject([1])
    new.write(tmp_path)
    assert new.decisions.states().to_list() == ["rejected"]


def waiting(*east):
    orders = [row for name in "AB" for row in (line(name, "mug", "East"), line(name, "pen", "West"))]
    pens = [lot("pen", "East", units, arrives) for units, arrives in east]
    return load(orders=orders, stock=[lot("mug", "East", 2), lot("pen", "West", 2), *pens])


@pytest.mark.parametrize(
    ("east", "saved"),
    [([(2, None)], 2), ([(2, 1)], 2), ([(1, None), (1, 3)], 2), ([(2, 5)], 2), ([(1, 4), (1, 6)], 1), ([(2, 6)], 0)],
    ids=["arrived", "early", "in part", "later", "half too late", "too late"],
)
def test_a_delivery_is_matched_as_far_as_it_goes(tmp_path, east, saved):
    plan = approved(planner.solve(waiting((2, 3)), work_limit=1), tmp_path)
    assert plan.apply(snapshot=waiting(*east)).shipments_saved == saved
    assert planner.solve(waiting(*east), previous=plan, work_limit=1).summary.changes_carried == saved


def test_an_undated_line_whose_stock_has_come_is_the_same_line(tmp_path):
    def queue(arrives):
        mug = line("A", "mug", "East", ship_by=None, available_on=arrives)
        stock = [lot("mug", "East", 1, arrives), lot("pen", "West"), lot("pen", "East")]
        return load(orders=[mug, line("A", "pen", "West")], stock=stock)

    plan = approved(plan_of(queue(3), [("A", "pen", "East")]), tmp_path)
    assert plan.apply(snapshot=queue(None)).shipments_saved == 1


def arrived(tables):
    """Every delivery of day 2 is in."""
    tables, stock = copy.deepcopy(tables), {}
    for row in tables["orders"] + tables["stock"]:
        row["available_on"] = None if row["available_on"] == day(2) else row["available_on"]
    for row in tables["stock"]:
        first = stock.setdefault((row["warehouse"], row["sku"], row["available_on"]), row)
        first["quantity"] += row["quantity"] * (first is not row)
    return tables | {"stock": list(stock.values())}


@pytest.mark.parametrize("seed", range(10))
def test_an_arrival_makes_no_change_stale(tmp_path, seed):
    tables = random_tables(seed, rules=False)
    plan = solved(tables, tmp_path)
    fresh = planner.load(arrived(tables))
    applied = plan.apply(snapshot=fresh)
    world = World(fresh, plan.options)
    assert applied.skipped.is_empty() or set(applied.skipped["reason"]) <= {"no_gain", "already_applied"}
    assert world.total(world.after(moves_of(applied.moves)))[0] <= plan.summary.shipments_after


def moved_on(tables, chance):
    """Orders are picked, cancelled, edited, locked and added, and stock comes and goes."""
    tables = arrived(tables) if chance.random() < 0.3 else copy.deepcopy(tables)
    lots = {(row["warehouse"], row["sku"], row["available_on"]): row for row in tables["stock"]}
    names = sorted({row["order_id"] for row in tables["orders"]})
    fate = {
        name: chance.choice(["stays"] * 12 + ["picked", "picked", "cancelled", "edited", "locked"]) for name in names
    }
    fate[names[0]], orders = "stays", []
    for row in tables["orders"]:
        source, now = lots.get((row["warehouse"], row["sku"], row["available_on"])), fate[row["order_id"]]
        if now == "picked" and source:
            source["quantity"] = max(0, source["quantity"] - row["quantity"])
        if now == "edited" and chance.random() < 0.5:
            row |= chance.choice([{"quantity": 1}, {"ship_by": (row["ship_by"] or day(2)) + (day(1) - day(0))}])
        if now not in ("picked", "cancelled"):
            orders.append(row | {"locked": row["locked"] or now == "locked"})
    new = {"order_id": "new", "sku": chance.choice("abcd"), "warehouse": chance.choice(SITES), "available_on": None}
    for row in chance.sample(tables["stock"], 2):
        row["quantity"] = max(0, row["quantity"] + chance.choice([-1, 1]))
    return tables | {"orders": [*orders, orders[0] | new]}


def by_order(world, state):
    """Each order's warehouses and parcels."""
    sites = {row["order_id"]: (row["order"], set()) for row in world.lines}
    for number, held, _ in state:
        sites[world.lines[number]["order_id"]][1].update([] if held is None else [world.lots[held]["warehouse"]])
    return {name: (used, world.count(state, order)[0]) for name, (order, used) in sites.items()}


def add_promised(tables, extra, chance, promises):
    """They need a lane for every way, and sizes need a card."""
    lane = {"fixed_cost": "4.1", "cost_per_weight": "0"}
    ways = [{"warehouse": site, "zone": zone} for site in SITES for zone in "xy"]
    if "rates" not in tables:
        tables["lanes"] = [way | lane | {"transit_days": chance.choice([1, 1, 2, 3])} for way in ways]
    if "sizes" in promises:
        add_limits(tables, extra, chance, ["rates"])
        extra.pop("objective")
    return add_promises(tables, extra, chance, promises)


def salvage_at_random(seed, folder, limits=0, promises=()):
    chance, tables = random.Random(seed), random_tables(seed)
    extra = chance.choice([{}, {}, {}, {"one_at_a_time": True}, {"max_change_size": 2}])
    if limits:
        add_limits(tables, extra, chance, chance.sample(LIMITS, limits))
        extra.pop("objective", None)
    shipping = add_promised(tables, extra, chance, promises) if promises else None
    options = random_options(seed, tables, today=day(1), **extra)
    plan = approved(planner.solve(planner.load(tables, shipping=shipping or None), options, work_limit=1), folder)
    plan.decisions.reject([change for change in plan.changes["change_id"] if chance.random() < 0.1])
    audit(plan.snapshot, folder)
    kind = partial(PromisedWorld, shipping=shipping) if promises else LimitedWorld if limits else World
    then = kind(plan.snapshot, plan.options)
    planned = by_order(then, then.after(moves_of(plan.moves)))
    members = plan.changes.filter(pl.col("change_id").is_in(plan.decisions.approved())).explode("order_ids")
    source = dict(members.select("order_ids", "change_id").rows())

    fresh = planner.load(moved_on(tables, chance), shipping=shipping or None)
    world = kind(fresh, plan.options)
    plain, applied = plan.apply(snapshot=fresh), plan.apply(folder / "out", fresh, salvage=True)
    state = world.after(moves_of(applied.moves))
    assert world.valid(state) and not applied.notes
    written = kind(planner.load(folder / "out"), plan.options)
    if not {"cutoff", "merge"}.intersection(promises):  # both count a line otherwise once it is in its place
        assert written.total(written.start) == world.total(state)
    if "gave_way" not in {*applied.skipped["reason"], *applied.salvaged["reason"]}:
        assert Counter(moves_of(plain.moves)) <= Counter(moves_of(applied.moves))
    merged = applied.changes.filter(pl.col("^shipments_saved_by_merging$") != 0) if "merge" in promises else None
    alone = applied.moves if merged is None else applied.moves.join(merged, "change_id", "anti")
    assert all(world.gains(moves_of(rows)) for rows in alone.partition_by("change_id"))
    today, after = by_order(world, world.start), by_order(world, state)
    for name, change, origin in applied.moves.select("order_id", "change_id", "approved_change_id").unique().rows():
        assert source[name] == origin
        assert after[name][0] <= today[name][0] | planned[name][0]
        assert change == origin or after[name][1] <= max(today[name][1], planned[name][1])
    stepped = applied.moves.filter(~pl.col("change_id").is_in(applied.atomic["change_id"].implode()))
    assert world.replay(applied.steps) == world.after(moves_of(stepped))

    new = planner.solve(fresh, plan.options, previous=plan)
    new.write(folder)
    carried = world.after(moves_of(new.moves.filter(pl.col("change_id").is_in(new.decisions.approved()))))
    assert world.valid(carried)
    for name, (sites, _) in by_order(world, carried).items():
        assert sites <= today[name][0] | (planned[name][0] if name in source else set())
    return applied.salvaged.height


@pytest.mark.slow
@pytest.mark.parametrize("first", range(0, 40, 20))
def test_a_salvage_stays_within_the_rules_and_the_approval(tmp_path, first):
    assert sum(salvage_at_random(seed, tmp_path / str(seed)) for seed in range(first, first + 20))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(16))
def test_steps_apply_salvage_and_the_audit_keep_the_limits_of_a_warehouse(tmp_path, seed):
    salvage_at_random(seed, tmp_path, limits=1 + seed % 4)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(len(PROMISES)))
def test_steps_apply_salvage_and_the_audit_keep_the_promises_to_a_customer(tmp_path, seed):
    others = random.Random(seed).sample(PROMISES, seed % 3)
    salvage_at_random(seed, tmp_path, promises={PROMISES[seed % len(PROMISES)], *others})


def after_picking(tables, names):
    """The orders leave the queue, and take their units with them."""
    taken, shelf = Counter(), itemgetter("sku", "warehouse", "available_on")
    for row in tables["orders"]:
        taken[shelf(row)] += row["quantity"] * (row["order_id"] in names)
    stock = [row | {"quantity": row["quantity"] - taken[shelf(row)]} for row in tables["stock"]]
    orders = [row for row in tables["orders"] if row["order_id"] not in names]
    return planner.load(tables | {"orders": orders, "stock": stock})


@cache
def entangled(orders, skus, objective="shipments"):
    """Baskets over few SKUs and scarce stock, whose plan ties many orders into one change."""
    chance = random.Random(1)
    sizes = [chance.randint(1, 7) for _ in range(orders)]
    rows = [(str(name), str(sku), 1) for name, size in enumerate(sizes) for sku in chance.sample(range(skus), size)]
    baskets = pl.DataFrame(rows, ["order_id", "sku", "quantity"], orient="row")
    frames = generate(None, shape="tight", baskets=baskets, costs=objective == "cost")
    plan = planner.solve(planner.load(frames), objective=objective, work_limit=orders / 1500)
    return {name: frame.to_dicts() for name, frame in frames.items()}, plan


def salvaged(plan, fresh, **more):
    return apply_plan(plan, fresh, approved=plan.changes["change_id"].to_list(), **{"salvaging": True} | more)


def test_one_picked_order_starts_no_avalanche(monkeypatch):
    """The first repair of the approved moves must hold by itself, so what would follow it is switched off."""
    tables, plan = entangled(1000, 20)
    monkeypatch.setattr(search, "go_further", lambda *_: None)
    monkeypatch.setattr(SimpleChoice, "best", lambda _, favoured, budget: (favoured, False))
    for seed in range(3):
        fresh = after_picking(tables, {str(name) for name in random.Random(seed).sample(range(1000), 20)})
        assert salvaged(plan, fresh).shipments_saved >= 0.85 * plan.summary.shipments_saved


@pytest.mark.parametrize(("astray", "homeward"), ["AB", "BA"])
def test_an_overdraft_is_handed_on_towards_the_spare_unit(astray, homeward):
    """Two orders want East's one pen, and either overdraws a lot by going back. Only South's leads on to North's."""
    sites = {astray: ("West", "East"), homeward: ("South", "East"), "C": ("East", "West"), "D": ("North", "South")}
    names = sorted(sites)
    problem = state_of(snapshot_of(";".join(f"{name} pen {sites[name][0]}" for name in names))).problem
    today, wanted = problem.current, problem.current.copy()
    lot_at = {sites[name][0]: number for name, number in zip(names, today["lot"], strict=True)}
    wanted["lot"] = [lot_at[sites[name][1]] for name in names]
    back = search._easiest_to_send_back(problem, new_assignment(problem, wanted), today)
    assert [names[order] for order in back] == [homeward]


@pytest.mark.parametrize(("orders", "skus", "objective"), [(1000, 20, "shipments"), (300, 10, "cost")])
@pytest.mark.parametrize(("share", "enough"), [(0.4, True), (0.99, False)])
def test_the_search_ends_once_it_has_enough_of_what_was_approved(monkeypatch, orders, skus, objective, share, enough):
    """With a twentieth of the orders gone, the first repair keeps more than the one share and less than the other."""
    (tables, plan), ended = entangled(orders, skus, objective), []
    monkeypatch.setattr(search, "SALVAGE", search.SALVAGE._replace(kept_enough=share))
    monkeypatch.setattr(search, "go_further", lambda state, *_: ended.append(state.finished))
    monkeypatch.setattr(SimpleChoice, "best", lambda _, favoured, budget: (favoured, False))
    salvaged(plan, after_picking(tables, {str(name) for name in range(orders // 20)}))
    assert ended == [enough]


def test_a_slow_machine_keeps_as_much_and_a_limit_that_is_too_short_is_named(monkeypatch):
    tables, plan = entangled(1000, 20)
    fresh, real = after_picking(tables, {str(name) for name in range(20)}), Replanner.seconds_left
    monkeypatch.setattr(search, "go_further", lambda *_: None)
    monkeypatch.setattr(SimpleChoice, "best", lambda _, favoured, budget: (favoured, False))
    monkeypatch.setattr(Replanner, "seconds_left", lambda own: real(own) if own._effort.repeatable else 0.0)
    patient, hurried = salvaged(plan, fresh), salvaged(plan, fresh, time_limit=10)
    assert patient.shipments_saved >= 0.85 * plan.summary.shipments_saved > hurried.shipments_saved
    assert not patient.notes and "ran out of time" in hurried.notes[0]


def test_an_order_whose_approved_lot_has_emptied_takes_part_in_the_search_over_parcels(monkeypatch):
    """Left outside, a large basket keeps hundreds of lots overdrawn, and sending it back undoes the whole change."""
    tables, seen = generate(100, shape="wholesale"), []
    plan = planner.solve(planner.load(tables), work_limit=0.1)
    picked = set(tables["orders"]["order_id"].unique().sort()[::5])

    def look(state, start, budget):
        problem, today = state.problem, all_picks(state.assignment)
        for candidate in (new_assignment(problem, start), search._off_empty_lots(problem, start, today)):
            seen.append(int((new_layout(problem, candidate, new_subproblem(problem)).baskets["parcels"] == 0).sum()))

    monkeypatch.setattr(search, "salvage", look)
    salvaged(plan, after_picking({name: frame.to_dicts() for name, frame in tables.items()}, picked), time_limit=0)
    assert seen[0] > seen[1] == 0


def best_simple_choice(plan, world, by_cost):
    """The most that is saved if each order moves exactly as approved or stays, by a model and a solver of its own."""
    lines = {
        (row["order_id"], row["sku"], row["warehouse"], row["available_on"]): n for n, row in enumerate(world.lines)
    }
    lots = {(row["sku"], row["warehouse"], row["available_on"]): n for n, row in enumerate(world.lots)}
    moves = defaultdict(list)
    for row in plan.moves.iter_rows(named=True):
        if (
            number := lines.get((row["order_id"], row["sku"], row["from_warehouse"], row["from_available_on"]))
        ) is not None:
            target = lots[row["sku"], row["to_warehouse"], row["to_available_on"]]
            moves[world.lines[number]["order"]].append((number, row["quantity"], target, row["new_ship_by"]))
    after, takes = world.after(chain(*moves.values())), np.zeros((len(lots), len(moves)))
    gains = [float(world.count(world.start, order)[by_cost] - world.count(after, order)[by_cost]) for order in moves]
    for column, own in enumerate(moves.values()):
        for number, units, target, _ in own:
            takes[target, column] += units
            takes[world.lines[number]["lot"], column] -= units
    held = world.reserved(world.start)
    free = [row["quantity"] - held[number] for number, row in enumerate(world.lots)]
    return -milp(-np.array(gains), integrality=1, bounds=(0, 1), constraints=(takes, -np.inf, free)).fun


@pytest.mark.parametrize("objective", ["shipments", "cost"])
@pytest.mark.parametrize("searching", [True, False], ids=["with the search", "if the search finds nothing"])
def test_a_salvage_keeps_at_least_the_best_simple_choice(monkeypatch, searching, objective):
    (tables, plan), real, beyond_plain = entangled(120, 12, objective), search.salvage, 0
    by_cost, saving = objective == "cost", "cost_saved" if objective == "cost" else "shipments_saved"

    def only_what_fits(state, start, budget):
        if (new_assignment(state.problem, start).stock["free"] >= 0).all():
            real(state, start, budget)

    if not searching:
        monkeypatch.setattr(search, "salvage", only_what_fits)
    for seed in range(2):
        fresh = after_picking(tables, {str(name) for name in random.Random(seed).sample(range(120), 8)})
        world, applied = World(fresh, plan.options), salvaged(plan, fresh)
        floor, state = best_simple_choice(plan, world, by_cost), world.after(moves_of(applied.moves))
        assert world.valid(state) and applied.floor_proven
        assert world.total(world.start)[by_cost] - world.total(state)[by_cost] >= floor - 1e-6
        beyond_plain += floor > float(salvaged(plan, fresh, salvaging=False).changes[saving].sum()) + 1e-6
    assert beyond_plain
