"""A simulated Shopify on the loopback address. It executes the real schema, and behaves as badly as its docs allow."""

import json
import re
import time
from collections import Counter, defaultdict
from itertools import count
from random import Random
from urllib.parse import parse_qs

import graphql

from planner.sources.shopify.queries import VERSION
from tests.sources.shopify_schema import checked, connection, gid, key_of, points

TOKEN, SECRET = "shpat_0123456789abcdef", "shpss_fedcba9876543210"
SCOPES = ["write_merchant_managed_fulfillment_orders", "read_third_party_fulfillment_orders", "read_orders"]
SCOPES += ["read_inventory", "read_locations", "read_all_orders", "write_orders", "read_products"]
SCOPES += ["read_shipping", "read_markets"]
USUAL_ORDER = {"test": False, "displayFinancialStatus": "PAID", "sourceName": "web", "risk": {"recommendation": "NONE"}}
ADDRESS = {"countryCode": "US", "province": "Ohio", "zip": "43215-1234", "city": "Columbus"}


def profile(name):
    return {"id": gid("DeliveryProfile", name), "name": name}


def zone(country, rate):
    countries = [{"code": {"countryCode": country, "restOfWorld": country is None}, "provinces": []}]
    return {"zone": {"countries": countries}, "methodDefinitions": connection([{"name": rate, "active": True}])}


def market(regions, options):
    """Regions are countries, or pairs of one and a province. Options are names with their locations, or None."""

    def region(own):
        if isinstance(own, str):
            return {"__typename": "MarketRegionCountry", "code": own}
        return {"__typename": "MarketRegionSubdivision", "country": {"code": own[0]}, "name": own[1]}

    listed = [
        {"__typename": "DeliveryFlatRateOptionDefinition", "name": name}
        | {"includedLocations": sites and connection([{"id": gid("Location", site)} for site in sites])}
        for name, sites in (options or {}).items()
    ]
    condition = {"applicationLevel": "SPECIFIED", "regions": connection([*map(region, regions)])}
    shipping = options and {"isEnabled": True, "optionDefinitions": connection(listed)}
    own = {"status": "ACTIVE", "conditions": {"regionsCondition": condition}, "delivery": {"shipping": shipping}}
    return {"id": gid("Market", abs(hash(str(regions))))} | own


class FakeShopify:
    def __init__(self, schema, world, joins=False):
        """`joins`: lines that move join the order's part at the destination. The docs can be read either way."""
        self.schema, self.joins, self.ids = schema, joins, count(1)
        self.stock, self.parcels = Counter(world.stock), {}
        for order, lines in world.orders.items():
            for site in sorted({site for _, site in lines}):
                self.add(order, site, {sku: units for (sku, at), units in lines.items() if at == site})
        self.scopes, self.tokens, self.exports, self.sites = list(SCOPES), {TOKEN}, {}, {site: {} for site in "ABC"}
        self.bucket, self.rate, self.filled, self.throttled = 1000, 200_000, time.monotonic(), Counter()
        self.fault = lambda name: None  # may return what goes wrong with a call
        self.calls, self.storage, self.skus, self.tags = Counter(), None, {}, defaultdict(list)
        self.orders, self.notes, self.variants = defaultdict(dict), {}, {}  # other fields, by order or SKU
        self.profiles, self.markets = {}, None  # by name, the groups of a profile; markets, if shipping goes by them
        self.numbers = defaultdict(lambda: str(1000 + 10 * len(self.numbers)))  # of the inventory items, by SKU
        self.merges, self.version, self.protected, self.shipped = True, VERSION, (), Counter()

    def add(self, order, site, lines, **fields):
        own = {str(next(self.ids)): [sku, units] for sku, units in lines.items()}
        self.parcels[key := str(next(self.ids))] = {"order": order, "site": site, "lines": own, "fields": fields}
        return key

    def open(self, order=None):
        return {key: own for key, own in self.parcels.items() if own["lines"] and order in (None, own["order"])}

    def free(self, sku, site):
        lines = [line for own in self.open().values() if own["site"] == site for line in own["lines"].values()]
        return self.stock[sku, site] - sum(units for item, units in lines if item == sku)

    def answer(self, method, path, headers, body):
        if path == "/admin/oauth/access_token":
            if parse_qs(body.decode()) != {
                "grant_type": ["client_credentials"],
                "client_id": ["app"],
                "client_secret": [SECRET],
            }:
                return 400, {}, "<html><style>p {}</style><title>400 - Oauth error shop_not_permitted</title></html>"
            self.tokens.add(token := f"shpat_{next(self.ids)}_issued")
            return 200, {}, {"access_token": token, "expires_in": 86399}
        if headers["X-Shopify-Access-Token"] not in self.tokens:
            return 401, {}, {"errors": "Invalid API key or access token"}
        assert (method, path) == ("POST", f"/admin/api/{VERSION}/graphql.json")
        request = json.loads(body)
        document = checked(self.schema, request["query"])
        name, cost = document.definitions[0].name.value, points(document.definitions[0], request["variables"])
        assert cost <= 1000, name
        fault, now = self.fault(name), time.monotonic()
        self.bucket, self.filled = (
            0 if fault == "throttle" else min(self.bucket + (now - self.filled) * self.rate, 1000),
            now,
        )
        if fault == "fail":
            return 502, {}, "Bad gateway"
        if cost > self.bucket:
            self.throttled[request["query"]] += 1
            result = {"errors": [{"message": "Throttled", "extensions": {"code": "THROTTLED"}}]}
        elif denied := [field for field in self.protected if re.search(rf"\b{field}\b", request["query"])]:
            message = f"This app is not approved to use the {denied[0]} field."
            result = {"errors": [{"message": message, "extensions": {"code": "ACCESS_DENIED"}}]}
        else:
            self.bucket, self.calls[name] = self.bucket - cost, self.calls[name] + 1
            result = {"data": self.execute(document, request["variables"])}
        if fault == "error":
            result = {"errors": [{"message": "Internal error", "extensions": {"code": "INTERNAL_SERVER_ERROR"}}]}
        status = {"maximumAvailable": 1000, "currentlyAvailable": int(self.bucket), "restoreRate": self.rate}
        result["extensions"] = {"cost": {"requestedQueryCost": cost, "throttleStatus": status}}
        return None if fault == "lose" else (200, {"X-Shopify-API-Version": self.version}, result)

    def execute(self, document, variables, context=None):
        def by_id(find):
            return lambda _, id: find(key_of(id))

        root = {
            "shop": {"ianaTimezone": "America/Los_Angeles", "features": {"marketDrivenShipping": bool(self.markets)}},
            "currentAppInstallation": {"accessScopes": [{"handle": scope} for scope in self.scopes]},
            "locations": connection([self.location(site) for site in self.sites]),
            "fulfillmentOrders": lambda info, **page: connection([*map(self.parcel, self.open())])(info, **page),
            "inventoryItems": self.search_items,
            "nodes": lambda _, ids: [self.item(key_of(own)) for own in ids],
            "deliveryProfile": by_id(lambda name: {"profileLocationGroups": self.groups(name)}),
            "markets": connection(self.markets or []),
            "market": lambda _, id: next(own for own in self.markets if own["id"] == id),
            "tagsAdd": lambda _, id, tags: self.tags[key_of(id)].extend(tags) or {"userErrors": []},
            "metafieldsSet": self.set_notes,
            "fulfillmentOrdersSetFulfillmentDeadline": self.set_deadline,
            "fulfillmentOrder": by_id(self.parcel),
            "inventoryItem": by_id(self.item),
            "order": by_id(self.order),
            "bulkOperation": by_id(lambda key: next(self.exports[key][0])),
            "bulkOperationRunQuery": self.start_export,
            "fulfillmentOrderMove": self.move,
            "fulfillmentOrderMerge": self.merge,
        }
        result = graphql.execute_sync(self.schema, document, root, context, variables)
        assert not result.errors, result.errors
        return result.data

    def location(self, site):
        usual = {"name": site, "isActive": True, "fulfillsOnlineOrders": True, "isFulfillmentService": False}
        address = {"countryCode": "US", "zip": "89502"}
        return {"id": gid("Location", site), "address": address} | usual | self.sites[site]

    def groups(self, profile):
        """Each is given as its locations, its zones' countries (None: all others), and the name of its rate."""
        return [
            {
                "locationGroup": {"locations": connection([self.location(site) for site in sites])},
                "locationGroupZones": connection([zone(country, rate) for country in countries]),
            }
            for sites, countries, rate in self.profiles.get(profile, [(self.sites, [None], "Standard")])
        ]

    def search_items(self, info, query, **_):
        ranges = [range(int(first), int(last) + 1) for first, last in re.findall(r"id:>=(\d+) AND id:<=(\d+)", query)]
        numbers = {self.numbers[sku] for sku, _ in self.stock}
        return connection([self.item(key) for key in sorted(numbers) if any(int(key) in own for own in ranges)])(info)

    def item(self, number):
        sku = next(sku for sku, own in self.numbers.items() if own == number)

        def level(site):
            def quantities(_, names):
                assert names == ["available"]
                return [{"quantity": self.free(sku, site)}]

            return {"isActive": True, "location": self.location(site), "quantities": quantities}

        levels = {site: level(site) for item, site in self.stock if item == sku}
        return {
            **{"__typename": "InventoryItem", "id": gid("InventoryItem", number), "sku": sku, "tracked": True},
            "inventoryLevels": connection(list(levels.values())),
            "inventoryLevel": lambda _, locationId, **__: levels.get(key_of(locationId)),
            **self.skus.get(sku, {}),
        }

    def order(self, order):
        own = [self.parcel(key) for key, parcel in self.parcels.items() if parcel["order"] == order]
        sent = [{"status": "SUCCESS"}] * self.shipped[order]
        return {"cancelledAt": None, "fulfillmentOrders": connection(own), "fulfillments": sent}

    def parcel(self, key):
        own = self.parcels[key]
        order = own["order"]
        lines = [
            {"id": gid("FulfillmentOrderLineItem", line), "inventoryItemId": gid("InventoryItem", self.numbers[sku])}
            | {"productTitle": f"The {sku}", "remainingQuantity": units, "requiresShipping": True}
            | {"lineItem": {"id": gid("LineItem", f"{order}-{sku}")} | self.variants.get(sku, {})}
            | {"variant": {"deliveryProfile": profile(self.variants.get(sku, {}).get("profile", "General"))}}
            | {"weight": {"value": 1.5, "unit": "POUNDS" if sku == "tv" else "OUNCES"}}
            for line, (sku, units) in own["lines"].items()
        ]
        beside = [
            {"id": gid("FulfillmentOrder", k)} for k, other in self.open(order).items() if other["site"] == own["site"]
        ]
        return {
            **{"id": gid("FulfillmentOrder", key), "orderId": gid("Order", order), "orderName": f"#{order}"},
            **{
                "orderProcessedAt": "2026-03-02T03:00:00Z",
                "fulfillBy": None,
                "order": USUAL_ORDER | {"tags": self.tags[order]} | self.orders[order],
            },
            **{"status": "OPEN" if lines else "CLOSED", "requestStatus": "UNSUBMITTED", "fulfillmentHolds": []},
            "assignedLocation": {"location": self.location(own["site"])},
            "deliveryMethod": {"methodType": "SHIPPING", "serviceCode": "Standard", "presentedName": "Standard"},
            "destination": ADDRESS | {"lastName": f"Buyer {order}", "address1": "1 High Street"},
            "locationsForMove": lambda info, locationIds, **_: self.offers(info, locationIds),
            "supportedActions": [{"action": "CREATE_FULFILLMENT"}, {"action": "MOVE"}],
            "lineItems": connection(lines),
            "fulfillmentOrdersForMerge": connection([other for other in beside if key_of(other["id"]) != key]),
            **own["fields"],
        }

    def offers(self, info, locations):
        refusals = [self.sites[key_of(own)].get("refusal") for own in locations]
        return connection([{"movable": not own, "message": own} for own in refusals])(info, first=1)

    def set_notes(self, _, metafields):
        self.notes |= {(key_of(own["ownerId"]), own["key"]): own["value"] for own in metafields}
        return {"userErrors": []}

    def set_deadline(self, _, fulfillmentOrderIds, fulfillmentDeadline):
        for key in fulfillmentOrderIds:
            self.parcels[key_of(key)]["fields"]["fulfillBy"] = fulfillmentDeadline
        return {"userErrors": []}

    def move(self, _, id, newLocationId, fulfillmentOrderLineItems):
        """Checks no quantity, and gives what moves new ids unless it is everything."""
        own, site = self.parcels[key_of(id)], key_of(newLocationId)
        asked = {key_of(line["id"]): line["quantity"] for line in fulfillmentOrderLineItems}
        if own.get("started") or any(units > own["lines"].get(line, (0, 0))[1] for line, units in asked.items()):
            return {"userErrors": [{"message": "Cannot move a fulfillment order that has progress reported."}]}
        if any((own["lines"][line][0], site) not in self.stock for line in asked):
            return {"userErrors": [{"message": "None of the items are stocked at the new location."}]}
        there = [key for key, other in self.open(own["order"]).items() if other["site"] == site]
        if asked == {line: units for line, (_, units) in own["lines"].items()}:
            own["site"], moved = site, key_of(id)
        else:
            moved = self.add(
                own["order"], site, {own["lines"][line][0]: units for line, units in asked.items()}, **own["fields"]
            )
            left = {line: [sku, units - asked.get(line, 0)] for line, (sku, units) in own["lines"].items()}
            own["lines"] = {line: rest for line, rest in left.items() if rest[1]}
        if self.joins and there:
            self.join([there[0], moved])
        return {"userErrors": []}

    def merge(self, _, fulfillmentOrderMergeInputs):
        if not self.merges:
            return {"userErrors": [{"message": "The fulfillment orders cannot be merged."}]}
        for group in fulfillmentOrderMergeInputs:
            self.join([key_of(intent["fulfillmentOrderId"]) for intent in group["mergeIntents"]])
        return {"userErrors": []}

    def join(self, keys):
        ((order, site),) = {(self.parcels[key]["order"], self.parcels[key]["site"]) for key in keys}
        lines = sum((Counter(dict(self.parcels[key]["lines"].values())) for key in keys), Counter())
        for key in keys:
            self.parcels[key]["lines"] = {}
        self.add(order, site, lines, **self.parcels[keys[0]]["fields"])

    def start_export(self, _, query, groupObjects):
        records = []
        for edge in next(iter(self.execute(checked(self.schema, query), {}, "bulk").values()))["edges"]:
            node = edge["node"]
            children = node.pop("lineItems", None) or node.pop("inventoryLevels")
            records += [node, *(child["node"] | {"__parentId": node["id"]} for child in children["edges"])]
        Random(1).shuffle(records)
        key, counted = str(next(self.ids)), {"objectCount": str(len(records))}
        url = f"{self.storage}/{key}?signature=signed-secret" if records else None
        states = [{"status": "RUNNING"} | counted, {"status": "COMPLETED", "url": url} | counted]
        self.exports[key] = iter(states), "".join(json.dumps(own, ensure_ascii=False) + "\n" for own in records)
        return {"bulkOperation": {"id": gid("BulkOperation", key)}, "userErrors": []}
