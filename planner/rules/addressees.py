"""Who each order goes to, and how, by the columns that its file carries along. Nothing is matched loosely."""

import re

import polars as pl

from planner.schema.spelling import NOTHING

# Headers are matched in lower case, without spaces and punctuation.
_TO = "(ship(ping)?|deliver(y)?|liefer(ung)?|versand|post|livraison)(to)?|recipient|consignee|empf(ä|ae)nger"
_NAME = "(full|first|last|given|family|middle|sur|vor|nach|contact)?name|nom|pr[ée]nom|nombre|apellidos?"
_STREET = "addr|adres|street|stra(ss|ß)e|anschrift|rue|calle|direcci|indirizzo"
_REST = (
    "apartment|apt|flat|suite|floor|building|house|haus|room|door|wohnung|etage|zusatz|piso|pobox|postfach|careof"
    "|attention|attn|company|firma|business|city|town|stadt|ville|ciudad|state|province|county|zip|postal|postcode|plz"
    "|country|appart|b[âa]timent|escali?er|interno|toevoeging|huisn|streetn(o|r|um)|(addr|adres|street).*[2-4]$"
    "|^(ship(ping)?(to)?|delivery)?(unit(no|nr|number)?|co|ort|land|line[1-4])$"
)
_NOT_THEIRS = (
    "bill|rechnung|factur|invoice|mail|phone|from|origin|warehouse|seller|sender|date|verif|valid|^ip|(id|key)$"
)
_NOT_A_PERSON = "method|service|carrier|option|profile|line|rate|zone|group|type"
_SERVICE = (
    "(ship(ping)?|delivery|postage|versand|liefer|requested(shipping)?|carrier)"
    "(method|service|option|via|speed|mode|type|art|level)+(name|code|title)?|service(level|code|name)?|carrier"
)
_CHANNEL = (
    "(sales|order)?(channel|marketplace|source|platform|store(front)?)(name|id|code)?|shop|verkaufskanal|marktplatz"
)

# These marketplaces want a parcel and a tracking number for each order.
_FORBIDDING = r"amazon|walmart|tiktok|temu|shein|zalando"
_AMAZON_ORDER = r"^\d{3}-\d{7}-\d{7}$"


def _headers(extras: pl.DataFrame, pattern: str, unless: str = "$^") -> list[str]:
    plain = {header: re.sub(r"[\W_]", "", header.casefold()) for header in extras.columns}
    return [header for header, own in plain.items() if re.search(pattern, own) and not re.search(unless, own)]


def plain(text: pl.Expr) -> pl.Expr:
    """Without case, spaces and punctuation; null if nothing is left. Numbers stay apart: 12/3 is not 1/23."""
    text = text.str.normalize("NFKC").str.to_lowercase().str.replace_all("ß", "ss", literal=True)
    for _ in range(2):  # a match takes the digit with which the next one begins
        text = text.str.replace_all(r"(\d)[^\pL\pM\pN]+(\d)", "$1\0$2")
    return text.str.replace_all(r"[^\pL\pM\pN\x00]", "").replace("", None)


def _joined(headers: list[str]) -> pl.Expr:
    cells = (
        pl.when(~pl.col(own).str.strip_chars().str.to_lowercase().is_in(list(NOTHING))).then(own) for own in headers
    )
    return plain(pl.concat_str(pl.lit(""), *cells, separator=" ", ignore_nulls=True))


def address_headers(extras: pl.DataFrame) -> tuple[list[str], list[str], list[str]]:
    """Those of the name, of the street and of the rest."""
    unless = f"{_NOT_THEIRS}|{_NOT_A_PERSON}"
    names = _headers(extras, f"^({_TO})(address|addr|adresse)?({_NAME})$|^(shipto|recipient|consignee)$", unless)
    names = names or _headers(extras, f"^(customer|buyer|kunden?)?({_NAME})$|^(customer|buyer|kunde)$", unless)
    streets = _headers(extras, _STREET, f"{_NOT_THEIRS}|{_REST}|{_NAME}|type")
    return names, streets, [header for header in _headers(extras, _REST, _NOT_THEIRS) if header not in streets]


def addressees(extras: pl.DataFrame) -> dict[str, pl.Expr]:
    """By line: its `name`, its `street`, the `rest` of its address, its `service` and its `channel`; null if blank."""
    names, streets, rest = address_headers(extras)
    return {
        "name": _joined(names),
        "street": _joined(streets),
        "rest": _joined(rest),
        "service": _joined(_headers(extras, f"^({_SERVICE})$")),
        "channel": _joined(_headers(extras, f"^({_CHANNEL})$")),
    }


def compared_headers(extras: pl.DataFrame) -> set[str]:
    return {header for cells in addressees(extras).values() for header in cells.meta.root_names()}


def forbids_merging(order_id: pl.Expr, channel: pl.Expr) -> pl.Expr:
    return order_id.str.contains(_AMAZON_ORDER) | channel.str.contains(_FORBIDDING).fill_null(False)
