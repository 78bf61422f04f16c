"""Countries by ISO code or usual name, and the customs areas that they form."""

import unicodedata
from functools import cache
from importlib.resources import files

# What shops and people write, where it is neither the ISO name nor the one in the time zone database.
_ALSO = {
    "AE": "UAE",
    "AT": "Österreich, Autriche",
    "BE": "België, Belgique, Belgien",
    "BR": "Brasil",
    "CD": "DR Congo, Democratic Republic of the Congo, Congo - Kinshasa",
    "CG": "Republic of the Congo, Congo - Brazzaville",
    "CH": "Schweiz, Suisse, Svizzera",
    "CI": "Ivory Coast",
    "CZ": "Czech Republic, Česko, Tschechien",
    "DE": "Deutschland, Allemagne, Duitsland, Alemania, Germania",
    "DK": "Danmark, Dänemark",
    "ES": "España, Spanien, Espagne",
    "FI": "Suomi, Finnland",
    "FR": "Frankreich, Frankrijk, Francia",
    "GB": "UK, United Kingdom, Great Britain, England, Scotland, Wales, Northern Ireland, Großbritannien, "
    "Vereinigtes Königreich, Royaume-Uni",
    "GR": "EL, Griechenland",
    "HK": "Hong Kong SAR",
    "HU": "Magyarország, Ungarn",
    "IE": "Republic of Ireland, Éire, Irland",
    "IT": "Italia, Italien, Italie",
    "KP": "North Korea",
    "KR": "South Korea, Republic of Korea",
    "LU": "Luxemburg",
    "MM": "Myanmar, Burma",
    "MO": "Macao SAR",
    "NL": "Holland, Nederland, Niederlande, Pays-Bas",
    "NO": "Norge, Norwegen",
    "PL": "Polska, Polen",
    "SE": "Sverige, Schweden",
    "TR": "Turkey, Türkiye",
    "US": "United States, Vereinigte Staaten, États-Unis, Estados Unidos",
    "VI": "US Virgin Islands",
}

# The member states, then the countries and territories with a code of their own that are in its customs territory.
_EU = "AT BE BG CY CZ DE DK EE ES FI FR GR HR HU IE IT LT LU LV MT NL PL PT RO SE SI SK  AX GF GP MC MF MQ RE YT"
_AREAS = dict.fromkeys(_EU.split(), "EU") | {"LI": "CH", "GG": "GB", "IM": "GB", "JE": "GB", "PR": "US"}


def country_code(text: str) -> str | None:
    """`United States`, `U.S.A.` and `us` are `US`. None if the text names no country."""
    return _codes().get(_plain(text)) or _codes().get(_plain(text.partition("(")[0]))


def customs_area(country: str) -> str:
    """A parcel crosses no border between two countries of one area."""
    return _AREAS.get(country, country)


def _plain(name: str) -> str:
    """Without case, accents, punctuation or a leading article."""
    text = unicodedata.normalize("NFKD", name[:200].casefold().replace("&", "and")).strip().removeprefix("the ")
    return "".join(filter(str.isalnum, text))


@cache
def _codes() -> dict[str, str]:
    from iso3166 import countries

    short_names = files("tzdata").joinpath("zoneinfo/iso3166.tab").read_text(encoding="utf-8").splitlines()
    names = [(row[:2], row[3:]) for row in short_names if not row.startswith("#")]
    for country in countries:
        names += [(country.alpha2, name) for name in (country.name, country.alpha3, country.alpha2)]
    names += [(code, name) for code, listed in _ALSO.items() for name in listed.split(",")]
    return {_plain(name): code for code, name in names}
