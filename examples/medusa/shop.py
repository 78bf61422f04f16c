"""Start a real Medusa on the loopback address, and fill it with simulated split orders.

    python examples/medusa/shop.py DIR [--orders 200]

It needs Node.js 20 and PostgreSQL's server programs. Everything lives in DIR. The first run installs Medusa, which
takes about 700 MB and a few minutes; each run starts from an empty database. Ctrl+C stops the shop.
"""

import argparse
import random
import secrets
import signal
import sys
from collections import Counter
from contextlib import suppress
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[2]))

from examples.medusa.admin import SITES, Admin
from examples.medusa.servers import EMAIL, medusa, postgres, say, sign_in

GOODS = "mug pen lamp scarf kettle towel tote bowl apron vase clock rug cap jug quilt tray stool flask mat sock"
SKUS = [f"{good}-{colour}" for colour in ("red", "blue", "sand") for good in GOODS.split()]
POSTAL_CODES = ("10001", "02108", "33101", "60601", "77002", "80202", "85004", "94103", "98101", "37203")
SETTINGS = """[source]
kind = "medusa"
url_env = "MEDUSA_URL"
email_env = "MEDUSA_EMAIL"
password_env = "MEDUSA_PASSWORD"
promise_days = 2
"""


def fill(admin: Admin, orders: int) -> None:
    admin.open_shop(SKUS)
    place_orders(admin, orders)


def place_orders(admin: Admin, orders: int) -> None:
    """Each SKU has just enough, in two places, as the orders come in. Then a little more arrives."""
    rng, sites = random.Random(1), list(SITES)
    baskets = [dict.fromkeys(rng.sample(SKUS, rng.choice((1, 1, 2, 2, 3))), 1) for _ in range(orders)]
    units = Counter({(sku, site): 0 for sku in SKUS for site in sites})
    homes = {sku: rng.sample(sites, 2) for sku in SKUS}
    units.update((sku, rng.choice(homes[sku])) for basket in baskets for sku in basket)
    admin.set_stock("update", units)
    say(f"Placing {orders} orders")
    for number, basket in enumerate(baskets, 1):
        code = POSTAL_CODES[number % len(POSTAL_CODES)]
        admin.place_order(basket, last_name=f"Buyer {number}", address_1=f"{number} Example Street", postal_code=code)
    units.update((sku, rng.choice(sites)) for sku in SKUS for _ in range(2))
    admin.set_stock("update", units)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path, metavar="DIR")
    parser.add_argument("--orders", type=int, default=200)
    arguments = parser.parse_args()
    folder, password = arguments.folder, secrets.token_hex(12)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt), postgres() as database, medusa(folder / "server", database, password) as shop:
        url, key = shop
        fill(Admin(url, sign_in(url, password)), arguments.orders)
        (folder / "planner.toml").write_text(SETTINGS)
        (file := folder / "secrets.sh").touch(0o600)
        values = {"URL": url, "API_KEY": key, "EMAIL": EMAIL, "PASSWORD": password}
        file.write_text("".join(f"export MEDUSA_{name}={value}\n" for name, value in values.items()))
        say(f"The shop is open. In another terminal: cd {folder} && . ./secrets.sh && planner pull")
        signal.pause()


if __name__ == "__main__":
    main()
