"""Every GraphQL document that is sent. Values go in variables, never into the text.

A query may cost 1,000 points, at about one for each object that it could return. The page sizes keep below that.
"""

from collections.abc import Sequence
from typing import NamedTuple

VERSION = "2026-07"

_MORE = "pageInfo { hasNextPage endCursor }"


def _page(fields: str) -> str:
    return f"{{ nodes {{ {fields} }} {_MORE} }}"


def _export(fields: str) -> str:
    return f"{{ edges {{ node {{ {fields} }} }} }}"


ACCESS = """query Access {
  shop { ianaTimezone features { marketDrivenShipping } } currentAppInstallation { accessScopes { handle } }
}"""

_LOCATION = "id name isActive fulfillsOnlineOrders isFulfillmentService address { countryCode zip latitude longitude }"
LOCATIONS = f"""query Locations($after: String) {{
  locations(first: 250, after: $after, includeLegacy: true, includeInactive: true) {_page(_LOCATION)}
}}"""

# Orders

POSTAL_CODE, RECIPIENT = "zip", "firstName lastName company address1 address2 city"  # are protected customer data


def probe(fields: str) -> str:
    return f"query Probe {{ fulfillmentOrders(first: 1) {{ nodes {{ destination {{ {fields} }} }} }} }}"


class Parcels(NamedTuple):
    """The queries for fulfillment orders, with only the fields that the app may read."""

    profiles: bool
    address: str = ""

    def open(self) -> str:
        fields = f"{self._head()} lineItems(first: 5) {_page(self._line())}"
        return f"""query Open($after: String) {{
          fulfillmentOrders(first: 20, after: $after, sortKey: ID) {_page(fields)}
        }}"""

    def export(self) -> str:
        return f"{{ fulfillmentOrders {_export(f'{self._head()} lineItems {_export(self._line())}')} }}"

    def of_order(self) -> str:
        parcels = _page(f"{self._head()} lineItems(first: 5) {_page(self._line())}")
        return f"""query Order($id: ID!, $after: String) {{
          order(id: $id) {{ cancelledAt fulfillmentOrders(first: 5, after: $after) {parcels} }}
        }}"""

    def more_lines(self) -> str:
        return f"""query MoreLines($id: ID!, $after: String) {{
          fulfillmentOrder(id: $id) {{ lineItems(first: 100, after: $after) {_page(self._line())} }}
        }}"""

    def _head(self) -> str:
        return f"""
          id orderId orderName orderProcessedAt status requestStatus fulfillBy
          assignedLocation {{ location {{ id }} }}
          deliveryMethod {{ methodType serviceCode presentedName maxDeliveryDateTime }}
          destination {{ countryCode province {self.address} }}
          fulfillmentHolds {{ id }}
          supportedActions {{ action }}
          order {{ tags test displayFinancialStatus sourceName attribution {{ handle }} risk {{ recommendation }} }}
        """

    def _line(self) -> str:
        own = "id inventoryItemId sku productTitle remainingQuantity requiresShipping weight { value unit }"
        profile = "variant { deliveryProfile { id name } }" if self.profiles else ""
        return f"{own} lineItem {{ id lineItemGroup {{ id }} }} {profile}"


SHIPPED = "query Shipped($id: ID!) { order(id: $id) { fulfillments(first: 250) { status } } }"

# Stock

_LEVEL = 'isActive location { id } quantities(names: ["available"]) { quantity }'
_POINTS, _POINTS_PER_LEVEL, _POINTS_PER_ITEM = 990, 3, 5
MOST_LEVELS = 250  # on one page


def items(locations: int) -> tuple[str, int]:
    """With a level at each location on the first page. Also how many items one call can ask for."""
    size = min(max(locations, 1), MOST_LEVELS)
    fields = f"id sku tracked inventoryLevels(first: {size}) {_page(_LEVEL)}"
    query = f"query Items($ids: [ID!]!) {{ nodes(ids: $ids) {{ ... on InventoryItem {{ {fields} }} }} }}"
    return query, _POINTS // (_POINTS_PER_ITEM + _POINTS_PER_LEVEL * size)


def export_items(ranges: Sequence[tuple[int, int]]) -> str:
    """An export takes no variables. The ids are numbers, so they cannot alter the text."""
    wanted = " OR ".join(f"(id:>={first:d} AND id:<={last:d})" for first, last in ranges)
    fields = f"id sku tracked inventoryLevels {_export(_LEVEL)}"
    return f'{{ inventoryItems(query: "{wanted}") {_export(fields)} }}'


MORE_LEVELS = f"""query MoreLevels($id: ID!, $after: String) {{
  inventoryItem(id: $id) {{ inventoryLevels(first: {MOST_LEVELS}, after: $after) {_page(_LEVEL)} }}
}}"""

LEVEL = f"""query Level($id: ID!, $location: ID!) {{
  inventoryItem(id: $id) {{ tracked inventoryLevel(locationId: $location) {{ {_LEVEL} }} }}
}}"""

# Where each location ships to

_REGION = "... on MarketRegionCountry { code } ... on MarketRegionSubdivision { name country { code } }"
_CONDITIONS = f"conditions {{ regionsCondition {{ applicationLevel regions(first: 5) {_page(_REGION)} }} }}"
_MARKET = f"id status delivery {{ shipping {{ isEnabled }} }} {_CONDITIONS}"
MARKETS = f"query Markets($after: String) {{ markets(first: 25, after: $after, type: REGION) {_page(_MARKET)} }}"

MORE_REGIONS = f"""query MoreRegions($id: ID!, $after: String) {{
  market(id: $id) {{ conditions {{ regionsCondition {{ regions(first: 200, after: $after) {_page(_REGION)} }} }} }}
}}"""

_OPTION = """
  ... on DeliveryFlatRateOptionDefinition { name }
  ... on DeliveryValueBasedOptionDefinition { name }
  ... on DeliveryWeightBasedOptionDefinition { name }
  includedCollections(first: 1) { nodes { id } } includedLocations(first: 250) { nodes { id } }
"""
MARKET_OPTIONS = f"""query MarketOptions($id: ID!, $after: String) {{
  market(id: $id) {{ delivery {{ shipping {{
    optionDefinitions(first: 3, after: $after, active: true) {_page(_OPTION)}
  }} }} }}
}}"""

PROFILE = """query Profile($id: ID!) { deliveryProfile(id: $id) { profileLocationGroups {
  locationGroup { locations(first: 250) { nodes { id } } }
  locationGroupZones(first: 30) { nodes {
    zone { countries { code { countryCode restOfWorld } provinces { name } } }
    methodDefinitions(first: 10) { nodes { name active } }
  } pageInfo { hasNextPage } }
} } }"""

# Changes

MOVABLE = """query Movable($id: ID!, $location: ID!, $lines: [ID!]!) {
  fulfillmentOrder(id: $id) {
    locationsForMove(first: 1, locationIds: [$location], lineItemIds: $lines) { nodes { movable message } }
  }
}"""

MERGEABLE = """query Mergeable($id: ID!) {
  fulfillmentOrder(id: $id) { fulfillmentOrdersForMerge(first: 50) { nodes { id } } }
}"""

MOVE = """mutation Move($id: ID!, $location: ID!, $lines: [FulfillmentOrderLineItemInput!]!) {
  result: fulfillmentOrderMove(id: $id, newLocationId: $location, fulfillmentOrderLineItems: $lines) {
    userErrors { message }
  }
}"""

MERGE = """mutation Merge($parcels: [FulfillmentOrderMergeInputMergeIntent!]!) {
  result: fulfillmentOrderMerge(fulfillmentOrderMergeInputs: [{ mergeIntents: $parcels }]) { userErrors { message } }
}"""

NOT_REPEATABLE = (MOVE, MERGE)  # sending any other a second time does no harm

DEADLINE = """mutation Deadline($id: ID!, $deadline: DateTime!) {
  result: fulfillmentOrdersSetFulfillmentDeadline(fulfillmentOrderIds: [$id], fulfillmentDeadline: $deadline) {
    userErrors { message }
  }
}"""

MARK = """mutation Mark($id: ID!, $tags: [String!]!, $key: String!, $note: String!) {
  tags: tagsAdd(id: $id, tags: $tags) { userErrors { message } }
  note: metafieldsSet(
    metafields: [{ ownerId: $id, namespace: "planner", key: $key, type: "multi_line_text_field", value: $note }]
  ) { userErrors { message } }
}"""

START_EXPORT = """mutation StartExport($query: String!) {
  result: bulkOperationRunQuery(query: $query, groupObjects: false) { bulkOperation { id } userErrors { message } }
}"""

EXPORT = "query Export($id: ID!) { bulkOperation(id: $id) { status errorCode objectCount url } }"
