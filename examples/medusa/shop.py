"""Start a real Medusa on the loopback address, and fill it with simulated split orders.

    python examples/medusa/shop.py DIR [--orders 200]

It needs Node.js 20 and PostgreSQL's server programs. Everything lives in DIR. The first run installs Medusa, which
takes about 700 MB and a few minutes; each run starts from an empty database. Ctrl+C stops the shop.
"""

import argparse
import json
import os
import random
import secrets
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import httpx

VERSION = "2.21.2"
SITES = ("Reno", "Dallas", "Atlanta", "Newark")
GOODS = "mug pen lamp scarf kettle towel tote bowl apron vase clock rug cap jug quilt tray stool flask mat sock"
CONFIG = """const { defineConfig } = require("@medusajs/framework/utils")
const { DATABASE_URL: databaseUrl, SHOP_SECRET: secret } = process.env
module.exports = defineConfig({
  admin: { disable: true },
  projectConfig: {
    databaseUrl,
    databaseDriverOptions: { connection: { ssl: false } },
    http: { storeCors: "", adminCors: "", authCors: "", jwtSecret: secret, cookieSecret: secret },
  },
})
"""
SETTINGS = """[source]
kind = "medusa"
url_env = "MEDUSA_URL"
token_env = "MEDUSA_API_KEY"
promise_days = 2
"""


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as server:
        return int(server.getsockname()[1])


def postgres_programs() -> Path | None:
    found = shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)
    return Path(found).resolve().parent if found else None


@contextmanager
def postgres() -> Iterator[str]:
    """A new server, which is removed afterwards. Yields its URL."""
    if (programs := postgres_programs()) is None:
        raise SystemExit("PostgreSQL's initdb was not found. On Debian: apt install postgresql")
    user = "postgres" if os.geteuid() == 0 else None  # it refuses to run as root
    port, password = free_port(), secrets.token_hex(12)
    with tempfile.TemporaryDirectory(prefix="shop-db-") as folder:
        Path(folder, "password").write_text(password)
        if user:
            shutil.chown(folder, user)

        def run(program: str, *arguments: str) -> None:
            command = [str(programs / program), "-D", f"{folder}/data", *arguments]
            subprocess.run(command, user=user, cwd=folder, check=True, stdout=subprocess.DEVNULL)

        run("initdb", "-U", "shop", "-E", "UTF8", "-A", "scram-sha-256", "--pwfile=password", "--no-sync")
        run("pg_ctl", "start", "-w", "-l", "log", "-o", f"-h 127.0.0.1 -p {port} -k {folder} -F")
        try:
            yield f"postgresql://shop:{password}@127.0.0.1:{port}/postgres"
        finally:
            run("pg_ctl", "stop", "-m", "immediate")


@contextmanager
def medusa(folder: Path, database: str) -> Iterator[tuple[str, str]]:
    """Yields the shop's URL and a secret API key."""
    folder.mkdir(parents=True, exist_ok=True)
    port, password, program = free_port(), secrets.token_hex(12), folder.absolute() / "node_modules/.bin/medusa"
    environment = os.environ | {"DATABASE_URL": database, "SHOP_SECRET": secrets.token_hex(16)}
    environment |= {"MEDUSA_DISABLE_TELEMETRY": "true", "NODE_ENV": "production"}
    with (folder / "medusa.log").open("w") as log:
        how: dict[str, Any] = {"cwd": folder, "env": environment, "stdout": log, "stderr": log}
        if not program.exists():
            say("Installing Medusa")
            (folder / "package.json").write_text(json.dumps({"name": "shop", "private": True}))
            packages = [f"@medusajs/{name}@{VERSION}" for name in ("cli", "framework", "medusa")]
            subprocess.run(["npm", "install", "--ignore-scripts", "--no-audit", *packages], check=True, **how)
        (folder / "medusa-config.js").write_text(CONFIG)
        say(f"Preparing the database; the log is {log.name}")
        subprocess.run([program, "db:migrate"], check=True, **how)
        subprocess.run([program, "user", "-e", "admin@example.invalid", "-p", password], check=True, **how)
        command = [str(program), "start", "-H", "127.0.0.1", "-p", str(port)]
        with subprocess.Popen(command, start_new_session=True, **how) as server:
            try:
                url = f"http://127.0.0.1:{port}"
                yield url, _api_key(server, url, password)
            finally:
                with suppress(ProcessLookupError):
                    os.killpg(server.pid, signal.SIGKILL)


def _api_key(server: "subprocess.Popen[Any]", url: str, password: str) -> str:
    with httpx.Client(base_url=url, timeout=60, trust_env=False) as client:
        while server.poll() is None:
            with suppress(httpx.ConnectError):
                login = {"email": "admin@example.invalid", "password": password}
                token = client.post("/auth/user/emailpass", json=login).raise_for_status().json()["token"]
                client.headers["Authorization"] = f"Bearer {token}"
                key = client.post("/admin/api-keys", json={"title": "planner", "type": "secret"})
                return str(key.raise_for_status().json()["api_key"]["token"])
            time.sleep(0.5)
    raise SystemExit("Medusa did not start; see medusa.log")


class Admin:
    """What a shop's staff and customers do, through the Admin API."""

    def __init__(self, url: str, key: str) -> None:
        self.client = httpx.Client(base_url=f"{url}/admin", auth=(key, ""), timeout=120, trust_env=False)

    def get(self, path: str, **query: Any) -> Any:
        return self._answer(self.client.get(path, params=query))

    def post(self, path: str, **body: Any) -> Any:
        return self._answer(self.client.post(path, json=body))

    def _answer(self, response: httpx.Response) -> Any:
        if response.is_error:
            raise RuntimeError(f"{response.request.url.path}: {response.text}")
        return response.json()

    def open_shop(self, skus: list[str]) -> None:
        self.channel = self.post("sales-channels", name="Web")["sales_channel"]["id"]
        self.region = self.post("regions", name="US", currency_code="usd", countries=["us"])["region"]["id"]
        self.sites = {name: self.post("stock-locations", name=name)["stock_location"]["id"] for name in SITES}
        for site in self.sites.values():
            self.post(f"stock-locations/{site}/sales-channels", add=[self.channel])
            self.post(f"stock-locations/{site}/fulfillment-providers", add=["manual_manual"])
        profile = self.post("shipping-profiles", name="Parcels", type="default")["shipping_profile"]["id"]
        self.option = self._shipping_option(profile, "shipping")
        self.pickup = self._shipping_option(profile, "pickup")
        price = [{"amount": 9, "currency_code": "usd"}]
        variants = [{"title": s, "sku": s, "options": {"Kind": s}, "prices": price} for s in skus]
        product = self.post(
            "products",
            title="Goods",
            status="published",
            shipping_profile_id=profile,
            sales_channels=[{"id": self.channel}],
            options=[{"title": "Kind", "values": skus}],
            variants=variants,
        )["product"]
        self.variants = {variant["sku"]: variant["id"] for variant in product["variants"]}
        self.items = {item["sku"]: item["id"] for item in self.get("inventory-items", limit=1000)["inventory_items"]}

    def _shipping_option(self, profile: str, kind: str) -> str:
        path = f"stock-locations/{self.sites[SITES[0]]}/fulfillment-sets?fields=*fulfillment_sets"
        sets = self.post(path, name=kind, type=kind)["stock_location"]["fulfillment_sets"]
        path = f"fulfillment-sets/{next(own['id'] for own in sets if own['type'] == kind)}/service-zones"
        zones = self.post(path, name=kind, geo_zones=[{"type": "country", "country_code": "us"}])
        option = self.post(
            "shipping-options",
            name=kind,
            service_zone_id=zones["fulfillment_set"]["service_zones"][0]["id"],
            shipping_profile_id=profile,
            provider_id="manual_manual",
            price_type="flat",
            type={"label": kind, "description": kind, "code": kind},
            prices=[{"amount": 5, "currency_code": "usd"}],
        )
        return str(option["shipping_option"]["id"])

    def set_stock(self, verb: str, units: Counter[tuple[str, str]]) -> None:
        """`create` or `update` the levels, by SKU and site."""
        levels = [
            {"inventory_item_id": self.items[sku], "location_id": self.sites[site], "stocked_quantity": count}
            for (sku, site), count in units.items()
        ]
        self.post("inventory-items/location-levels/batch", **{verb: levels})

    def place_order(self, basket: dict[str, int], option: str | None = None) -> str:
        """Medusa itself chooses where to reserve each line."""
        draft = self.post(
            "draft-orders",
            region_id=self.region,
            sales_channel_id=self.channel,
            email="buyer@example.invalid",
            shipping_address={"country_code": "us"},
            shipping_methods=[{"name": "Delivery", "shipping_option_id": option or self.option, "amount": 5}],
            items=[{"variant_id": self.variants[sku], "quantity": units} for sku, units in basket.items()],
        )["draft_order"]["id"]
        return str(self.post(f"draft-orders/{draft}/convert-to-order?fields=id")["order"]["id"])


def fill(admin: Admin, orders: int) -> None:
    """Each SKU has just enough, in two places, as the orders come in. Then a little more arrives."""
    rng, skus = random.Random(1), [f"{good}-{colour}" for colour in ("red", "blue", "sand") for good in GOODS.split()]
    baskets = [dict.fromkeys(rng.sample(skus, rng.choice((1, 1, 2, 2, 3))), 1) for _ in range(orders)]
    units = Counter({(sku, site): 0 for sku in skus for site in SITES})
    homes = {sku: rng.sample(SITES, 2) for sku in skus}
    units.update((sku, rng.choice(homes[sku])) for basket in baskets for sku in basket)
    admin.open_shop(skus)
    admin.set_stock("create", units)
    say(f"Placing {orders} orders")
    for basket in baskets:
        admin.place_order(basket)
    units.update((sku, rng.choice(SITES)) for sku in skus for _ in range(2))
    admin.set_stock("update", units)


def say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path, metavar="DIR")
    parser.add_argument("--orders", type=int, default=200)
    arguments = parser.parse_args()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt), postgres() as database, medusa(arguments.folder / "server", database) as shop:
        fill(Admin(*shop), arguments.orders)
        (arguments.folder / "planner.toml").write_text(SETTINGS)
        (file := arguments.folder / "secrets.sh").touch(0o600)
        file.write_text("export MEDUSA_URL={}\nexport MEDUSA_API_KEY={}\n".format(*shop))
        say(f"The shop is open. In another terminal: cd {arguments.folder} && . ./secrets.sh && planner pull")
        signal.pause()


if __name__ == "__main__":
    main()
