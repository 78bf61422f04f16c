"""Every GraphQL document that is sent. Values go in variables, never into the text.

A query may cost 1,000 points, at about one for each object that it could return. The page sizes keep below that.
"""

VERSION = "2026-07"

_HEAD = """
  id orderId orderName orderProcessedAt status requestStatus fulfillBy
  assignedLocation { location { id } }
  deliveryMethod { methodType serviceCode }
  fulfillmentHolds { id }
  supportedActions { action }
  order { tags }
"""
DESTINATION = "destination { countryCode province }"  # is customer data, so it is asked for only to find a zone
_LINE = "id inventoryItemId sku productTitle remainingQuantity requiresShipping lineItem { id }"
_LEVEL = 'isActive location { id } quantities(names: ["available"]) { quantity }'
_MORE = "pageInfo { hasNextPage endCursor }"


def _page(fields: str) -> str:
    return f"{{ nodes {{ {fields} }} {_MORE} }}"


def _export(fields: str) -> str:
    return f"{{ edges {{ node {{ {fields} }} }} }}"


ACCESS = "query Access { shop { ianaTimezone } currentAppInstallation { accessScopes { handle } } }"

LOCATIONS = f"""query Locations($after: String) {{
  locations(first: 250, after: $after, includeLegacy: true, includeInactive: true)
    {_page("id name isActive fulfillsOnlineOrders isFulfillmentService")}
}}"""


def open_parcels(more: str) -> str:
    fields = f"{_HEAD} {more} lineItems(first: 10) {_page(_LINE)}"
    return f"query Open($after: String) {{ fulfillmentOrders(first: 25, after: $after, sortKey: ID) {_page(fields)} }}"


ORDER = f"""query Order($id: ID!, $after: String) {{ order(id: $id) {{
  cancelledAt fulfillmentOrders(first: 5, after: $after) {_page(f"{_HEAD} lineItems(first: 5) {_page(_LINE)}")}
}} }}"""

MORE_LINES = f"""query MoreLines($id: ID!, $after: String) {{
  fulfillmentOrder(id: $id) {{ lineItems(first: 100, after: $after) {_page(_LINE)} }}
}}"""

ITEMS_AT_ONCE = 20
ITEMS = f"""query Items($ids: [ID!]!) {{
  nodes(ids: $ids) {{ ... on InventoryItem {{ id sku tracked inventoryLevels(first: 10) {_page(_LEVEL)} }} }}
}}"""

MORE_LEVELS = f"""query MoreLevels($id: ID!, $after: String) {{
  inventoryItem(id: $id) {{ inventoryLevels(first: 200, after: $after) {_page(_LEVEL)} }}
}}"""

LEVEL = f"""query Level($id: ID!, $location: ID!) {{
  inventoryItem(id: $id) {{ tracked inventoryLevel(locationId: $location) {{ {_LEVEL} }} }}
}}"""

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

START_EXPORT = """mutation StartExport($query: String!) {
  result: bulkOperationRunQuery(query: $query, groupObjects: false) { bulkOperation { id } userErrors { message } }
}"""

EXPORT = "query Export($id: ID!) { bulkOperation(id: $id) { status errorCode objectCount url } }"

ALL_ITEMS = f"{{ inventoryItems {_export(f'id sku tracked inventoryLevels {_export(_LEVEL)}')} }}"


def all_parcels(more: str) -> str:
    return f"{{ fulfillmentOrders {_export(f'{_HEAD} {more} lineItems {_export(_LINE)}')} }}"
