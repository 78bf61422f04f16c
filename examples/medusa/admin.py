"""What a shop's staff and customers do, through Medusa's Admin API."""

from collections import Counter
from typing import Any

import httpx

SITES = {"Reno": "89502", "Dallas": "75201", "Atlanta": "30303", "Newark": "07102"}  # with their postal codes


class Admin:
    def __init__(self, url: str, secret: str) -> None:
        """`secret` is an API key, or the token of a user who has signed in."""
        self.client = httpx.Client(base_url=f"{url}/admin", timeout=120, trust_env=False)
        if secret.startswith("sk_"):
            self.client.auth = (secret, "")
        else:
            self.client.headers["Authorization"] = f"Bearer {secret}"
        self.variants: dict[str, str] = {}  # by SKU
        self.items: dict[str, str] = {}  # of the inventory, by SKU

    def get(self, path: str, **query: Any) -> Any:
        return self._answer(self.client.get(path, params=query))

    def post(self, path: str, **body: Any) -> Any:
        return self._answer(self.client.post(path, json=body))

    def _answer(self, response: httpx.Response) -> Any:
        if response.is_error:
            raise RuntimeError(f"{response.request.url.path}: {response.text}")
        return response.json()

    def open_shop(self, skus: list[str]) -> None:
        """Every location gets a shipping option of its own, without which the dashboard cannot fulfil from it."""
        self.channel = self.post("sales-channels", name="Web")["sales_channel"]["id"]
        self.region = self.post("regions", name="US", currency_code="usd", countries=["us", "ca"])["region"]["id"]
        self.profile = self.add_profile("Parcels")
        self.sites, self.zones = dict[str, str](), dict[str, str]()
        for name, code in SITES.items():
            address = {"address_1": "1 Depot Road", "city": name, "postal_code": code, "country_code": "us"}
            site = self.sites[name] = self.post("stock-locations", name=name, address=address)["stock_location"]["id"]
            self.post(f"stock-locations/{site}/sales-channels", add=[self.channel])
            self.post(f"stock-locations/{site}/fulfillment-providers", add=["manual_manual"])
            self.zones[name] = self.add_zone(name, "shipping", "us")
        self.option, *_ = [self.add_option(zone, self.profile, "shipping") for zone in self.zones.values()]
        self.pickup = self.add_option(self.add_zone("Reno", "pickup", "us"), self.profile, "pickup")
        self.add_product("Goods", self.profile, skus)

    def add_profile(self, name: str) -> str:
        return str(self.post("shipping-profiles", name=name, type="default")["shipping_profile"]["id"])

    def add_zone(self, site: str, kind: str, country: str) -> str:
        name, path = f"{site} {kind} {country}", f"stock-locations/{self.sites[site]}/fulfillment-sets"
        sets = self.post(f"{path}?fields=*fulfillment_sets", name=name, type=kind)["stock_location"]["fulfillment_sets"]
        path = f"fulfillment-sets/{next(own['id'] for own in sets if own['name'] == name)}/service-zones"
        zones = self.post(path, name=name, geo_zones=[{"type": "country", "country_code": country}])
        return str(zones["fulfillment_set"]["service_zones"][0]["id"])

    def add_option(self, zone: str, profile: str, kind: str) -> str:
        option = self.post(
            "shipping-options",
            name=kind,
            service_zone_id=zone,
            shipping_profile_id=profile,
            provider_id="manual_manual",
            price_type="flat",
            type={"label": kind, "description": kind, "code": kind},
            prices=[{"amount": 5, "currency_code": "usd"}],
        )
        return str(option["shipping_option"]["id"])

    def add_product(self, title: str, profile: str, skus: list[str]) -> None:
        """Each SKU has an invented weight in grams, and a level of 0 at each location."""
        price = [{"amount": 9, "currency_code": "usd"}]
        variants = [
            {"title": sku, "sku": sku, "options": {"Kind": sku}, "prices": price, "weight": 50 * len(sku)}
            for sku in skus
        ]
        product = self.post(
            "products",
            title=title,
            status="published",
            shipping_profile_id=profile,
            sales_channels=[{"id": self.channel}],
            options=[{"title": "Kind", "values": skus}],
            variants=variants,
        )["product"]
        self.variants |= {variant["sku"]: variant["id"] for variant in product["variants"]}
        self.items = {item["sku"]: item["id"] for item in self.get("inventory-items", limit=1000)["inventory_items"]}
        self.set_stock("create", Counter({(sku, site): 0 for sku in skus for site in SITES}))

    def set_stock(self, verb: str, units: Counter[tuple[str, str]]) -> None:
        """`create` or `update` the levels, by SKU and site."""
        levels = [
            {"inventory_item_id": self.items[sku], "location_id": self.sites[site], "stocked_quantity": count}
            for (sku, site), count in units.items()
        ]
        self.post("inventory-items/location-levels/batch", **{verb: levels})

    def place_order(self, basket: dict[str, int], option: str | None = None, **address: str) -> str:
        """Medusa itself chooses where to reserve each line."""
        draft = self.post(
            "draft-orders",
            region_id=self.region,
            sales_channel_id=self.channel,
            email="buyer@example.invalid",
            shipping_address={"country_code": "us"} | address,
            shipping_methods=[{"name": "Delivery", "shipping_option_id": option or self.option, "amount": 5}],
            items=[{"variant_id": self.variants[sku], "quantity": units} for sku, units in basket.items()],
        )["draft_order"]["id"]
        return str(self.post(f"draft-orders/{draft}/convert-to-order?fields=id")["order"]["id"])

    def fulfil(self, order: str, location: str, items: list[dict[str, Any]], profile: str | None = None) -> None:
        """As the dashboard's form does it: with a shipping option of the chosen location and the items' profile."""
        fields = "id,shipping_profile_id,service_zone.fulfillment_set.type"
        option = next(
            own["id"]
            for own in self.get("shipping-options", stock_location_id=location, fields=fields)["shipping_options"]
            if own["shipping_profile_id"] == (profile or self.profile)
            and own["service_zone"]["fulfillment_set"]["type"] == "shipping"
        )
        form = {"location_id": location, "shipping_option_id": option, "items": items, "no_notification": True}
        self.post(f"orders/{order}/fulfillments?fields=id", **form)
