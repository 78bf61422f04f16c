"""Countries, postal codes, distances and units."""

import numpy as np
import pytest

from planner.geography.countries import country_code, customs_area
from planner.geography.distance import great_circle
from planner.geography.postal import district, in_order, postal_code
from planner.geography.units import LENGTH, WEIGHT
from planner.geography.zip_codes import zip_code_point
from planner.geography.zones import zone_name, zone_number


@pytest.mark.parametrize(
    ("code", "names"),
    [
        ("US", ["us", "USA", "U.S.A.", "United States", "United States of America", "United States (US)"]),
        ("GB", ["UK", "GBR", "Scotland", "the United Kingdom"]),
        ("DE", ["Deutschland", "germany", "DEU"]),
        ("AT", ["Österreich", "Osterreich"]),
        (None, ["Atlantis", "", "12"]),
    ],
)
def test_countries_by_their_usual_names(code, names):
    assert set(map(country_code, names)) == {code}


def test_the_eu_is_one_customs_area():
    assert [customs_area(own) for own in ("DE", "IE", "CH", "GB", "PR")] == ["EU", "EU", "CH", "GB", "US"]


@pytest.mark.parametrize(
    ("country", "code", "spellings"),
    [
        ("US", "02133", ["2133", "02133-1001", "021331001", "21331001", "2133.0", " 02133 1001"]),
        ("DE", "01067", ["1067", "D-01067"]),
        ("CA", "M5V2T6", ["m5v 2t6", "M5V-2T6"]),
        ("US", None, ["", "n/a", None]),
    ],
)
def test_a_postal_code_has_one_spelling(country, code, spellings):
    assert {postal_code(country, text) for text in spellings} == {code}


def test_a_district_is_as_much_of_a_code_as_places_it():
    codes = [("GB", "SW1A 1AA"), ("GB", "E14 5AB"), ("GB", "E1 4AB"), ("CA", "M5V 2T6"), ("NL", "1012 AB")]
    assert [district(*own) for own in codes] == ["SW1A", "E14", "E1", "M5V", "1012"]


def test_british_postcodes_sort_by_area_and_number():
    codes = ["B1", "B9", "B10", "BA1", "E1", "E14"]
    assert sorted(codes, key=lambda code: in_order("GB", code)) == codes


def test_new_york_is_2450_miles_from_los_angeles():
    ends = np.array([zip_code_point("10004"), zip_code_point("90012")])
    assert great_circle(*ends, "mi") == pytest.approx(2445, abs=10)
    assert great_circle(*ends, "km") / great_circle(*ends, "mi") == pytest.approx(1.609344, 1e-4)


@pytest.mark.parametrize("code", ["00000", "09012", "1000", "ABCDE"])
def test_no_place_for_a_false_or_military_zip_code(code):
    assert zip_code_point(code) is None


def test_units_in_headers():
    headers = ["Weight (kg)", "WeightLbs", "Variant Grams", "Weight", "kg or lb"]
    assert list(map(WEIGHT.unit_in, headers)) == ["kg", "lb", "g", None, None]
    assert LENGTH.unit_in("Length in cm") == "cm" and WEIGHT.factor("lb", "oz") == 16


def test_cards_and_charts_spell_a_zone_differently():
    assert set(map(zone_name, ["2", "Zone 2", "002", "2*", "2.0"])) == {"2"}
    assert list(map(zone_number, ["Zone 4", "204", "Local"])) == [4, 4, None]
