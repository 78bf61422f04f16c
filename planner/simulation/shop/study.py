"""Every policy on the same worlds, side by side on the cores, and their figures beside no planning."""

import multiprocessing
import signal
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor, wait
from dataclasses import asdict
from functools import lru_cache
from statistics import fmean
from typing import Any

from planner.choices import Objective
from planner.errors import InputError
from planner.options import Options
from planner.simulation.shop.run import Outcome, Policy, Shop, fewest_parcels
from planner.simulation.shop.world import Setting, make_world
from planner.solver import warm_up
from planner.solver.runtime.budget import default_workers

_world = lru_cache(1)(make_world)
_days_done: Any = None  # shared with the workers: each task's day, and last a flag that stops them all


def study(
    setting: Setting,
    policies: Sequence[Policy],
    options: Options,
    seeds: Sequence[int],
    on_progress: Callable[[float], None] = lambda _: None,
) -> dict[str, Any]:
    """The keys of `planner simulate --json`. Savings are counted from the first policy, which does not plan."""
    world = _world(setting, seeds[0])
    if options.objective is Objective.COST and world.network.costs is None:
        raise InputError("--objective cost needs --lanes beside your own stock")
    if options.merge_recipients and len(set(world.recipients)) == len(world.orders):
        raise InputError("--merge-recipients needs --repeats, or a history whose column recipient has some value twice")
    days, workers = world.orders[-1].hour // 24 + 1, options.workers or default_workers()
    tasks = [(seed, policy) for policy in sorted(policies, key=lambda own: own.every or 10**6) for seed in seeds]
    efforts = [1 / (policy.every or 24) for _, policy in tasks]  # a run takes about as long as its plans
    own = options.replace(workers=1)
    warm_up.get_ready()
    context = multiprocessing.get_context("spawn")
    done = context.RawArray("i", len(tasks) + 1)
    with ProcessPoolExecutor(min(workers, len(tasks)), context, _start, (done,)) as pool:
        futures = [pool.submit(_run, at, setting, *task, own, task[1] == policies[0]) for at, task in enumerate(tasks)]
        try:
            while (state := wait(futures, 0.2, "FIRST_EXCEPTION")).not_done and not any(
                f.exception() for f in state.done
            ):
                shares = [
                    1 if future.done() else min(day / (days + 5), 0.95)
                    for future, day in zip(futures, done, strict=False)
                ]
                on_progress(fmean(shares, efforts))
        finally:
            done[-1] = 1
        if failure := next(filter(None, (future.exception() for future in state.done)), None):
            raise failure
        results = dict(zip(tasks, (future.result() for future in futures), strict=True))

    plain = [results[seed, policies[0]] for seed in seeds]
    most = [outcome.parcels - fewest for outcome, fewest in plain]
    rows = [
        _figures(policy, [results[seed, policy][0] for seed in seeds], [own for own, _ in plain], most)
        for policy in policies
    ]
    about = {
        name: str(value) if name in ("history", "stock", "lanes", "skus") else value
        for name, value in asdict(setting).items()
        if value is not None
    }
    return {
        "simulated": True,
        **about,
        "days": days,
        "orders": len(world.orders),
        "orders_per_day": round(len(world.orders) / days),
        "warehouses": len(world.network.sites),
        "seeds": list(seeds),
        "look_ahead": options.look_ahead,
        "merge_recipients": options.merge_recipients,
        "objective": options.objective.value,
        "currency": costs.shipping["currency"] if (costs := world.network.costs) and costs.shipping else None,
        "hindsight": _spread("most_parcels_saved", most),
        "policies": rows,
        "notes": list(world.network.notes),
    }


def _figures(policy: Policy, outcomes: list[Outcome], plain: list[Outcome], most: list[int]) -> dict[str, Any]:
    saved = [base.parcels - own.parcels for own, base in zip(outcomes, plain, strict=True)]
    row: dict[str, Any] = {"assign": policy.assign.value, "every_hours": policy.every, "delay_hours": policy.delay}
    row["wait_hours"] = policy.wait
    for name in ("parcels", "late_orders", "orders_moved", "parcels_merged_away", "plans"):
        row |= _spread(name, [getattr(own, name) for own in outcomes])
    row |= _spread("parcels_saved", saved) | {
        "share_of_hindsight": round(sum(saved) / sum(most), 4) if sum(most) else None
    }
    if plain[0].cost is not None:
        row |= _spread("cost", [own.cost or 0 for own in outcomes])
        row |= _spread(
            "cost_saved", [(base.cost or 0) - (own.cost or 0) for own, base in zip(outcomes, plain, strict=True)]
        )
    return row


def _spread(name: str, values: Sequence[float]) -> dict[str, Any]:
    """The mean, and each seed's own."""
    mean = round(fmean(values), 2)
    return {name: int(mean) if mean.is_integer() else mean, f"{name}_by_seed": [round(value, 2) for value in values]}


def _start(days_done: Any) -> None:
    global _days_done
    _days_done = days_done
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the caller ends the runs


class _Stopped(Exception):
    pass


def _run(task: int, setting: Setting, seed: int, policy: Policy, options: Options, bound: bool) -> tuple[Outcome, int]:
    def each_day(day: int) -> None:
        if _days_done[-1]:
            raise _Stopped
        _days_done[task] = day

    each_day(0)
    world = _world(setting, seed)
    outcome = Shop(world, policy, options).run(each_day)
    return outcome, fewest_parcels(world, outcome.ship_days, merging=options.merge_recipients) if bound else 0
