"""The same exports under other headers: they are read rightly or on the safe side, and each hint keeps its promise."""

import random
import re
import tomllib
from pathlib import Path

import pytest
import tomlkit

from planner import load
from tests.snapshot.renaming import KINDS, distance, original, verdict, write_renamed

LINES = Path(__file__).with_name("other_systems.txt").read_text(encoding="utf-8").splitlines()
OTHER_SYSTEMS = [line.split(" | ") for line in LINES if not line.startswith("#")]
# Their cells cannot show it: a reason is just a text, and a weight limit just a number.
NEEDS_A_HEADER = {
    "rejected-line": "Reason for Rejection",
    "shopify-products": "Variant Grams",
    "weight-units": "Weight",
}
LIMITS = ("max_weight", "Max Weight (kg)")
SETTING = re.compile(r'\[(columns|meaning)\.(\w+)\] ("[^"]*"|\w+) = ')
VALUE = r'(?:"[^"]*"|\[.*?\]|\{.*?\}(?: \})?)'


def nonsense(kind, seed):
    choose, kept = random.Random(f"{kind} {seed}").choices, (NEEDS_A_HEADER.get(kind), *LIMITS)
    return {
        name: [own if own in kept else "".join(choose("bcfghjkqvxz", k=7)) for own in table.meanings]
        for name, table in original(kind).tables.items()
    }


def hints(snapshot):
    """For each warning, each of its hints as lines of planner.toml. They are taken from its text, as a user would."""
    for message in snapshot.problems["message"]:
        if "say so in planner.toml: " in message:
            first, *others = re.split(r" \(or |; or ", message.partition("say so in planner.toml: ")[2])
            texts = [first, *(SETTING.match(first)[0] + own[2:] if own.startswith("= ") else own for own in others)]
            yield message, [re.findall(f"{SETTING.pattern}({VALUE})", text) for text in texts]


def follow(folder, hint):
    path = folder / "planner.toml"
    config = tomllib.loads(path.read_text(encoding="utf-8"))
    for section, table, key, value in hint:
        config.setdefault(section, {}).setdefault(table, {}).update(tomllib.loads(f"{key} = {value}"))
    path.write_text(tomlkit.dumps(config), encoding="utf-8")
    return load(folder)


@pytest.mark.parametrize("line", OTHER_SYSTEMS, ids=lambda line: line[1])
def test_other_systems_headers(line, tmp_path):
    expected, kind, *parts = line
    headers = {part.split(": ")[0]: part.split(": ")[1].split(",") for part in parts if ": " in part}
    cells = dict(pair.split("=") for part in parts if ": " not in part for pair in part.split(", "))
    snapshot = load(write_renamed(kind, tmp_path, headers, cells))
    assert verdict(kind, snapshot) == expected
    for message, choices in hints(snapshot) if expected == "safe" else ():
        for hint in choices:
            assert (
                hint and message not in follow(write_renamed(kind, tmp_path, headers, cells), hint).problems["message"]
            )


@pytest.mark.parametrize("kind", KINDS)
def test_under_nonsense_headers_the_reading_is_right_or_safe(kind, tmp_path):
    snapshot = load(write_renamed(kind, tmp_path, nonsense(kind, 1), mapped=True))
    assert verdict(kind, snapshot) in ("right", "safe")


@pytest.mark.parametrize("kind", KINDS)
def test_each_hint_settles_its_warning_and_the_hints_lead_to_the_right_reading(kind, tmp_path):
    snapshot = load(write_renamed(kind, tmp_path, nonsense(kind, 0), mapped=True))
    while found := list(hints(snapshot)):
        (message, choices), before, outcomes = found[-1], (tmp_path / "planner.toml").read_bytes(), []
        for hint in choices:
            after = follow(tmp_path, hint)
            assert hint and message not in after.problems["message"]
            outcomes.append((distance(kind, after), -len(outcomes), hint))
            (tmp_path / "planner.toml").write_bytes(before)
        snapshot = follow(tmp_path, min(outcomes)[2])
    assert verdict(kind, snapshot) == "right"
