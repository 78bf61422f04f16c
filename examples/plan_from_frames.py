"""Plan from tables in memory, and read the moves."""

import polars as pl

import planner

orders = pl.DataFrame({
    "order_id": ["A", "A", "B"],
    "sku": ["mug", "pen", "pen"],
    "quantity": [1, 1, 1],
    "warehouse": ["East", "West", "East"],
    "ship_by": ["2026-03-05"] * 3,
})  # fmt: skip
stock = orders.select("warehouse", "sku", "quantity")

plan = planner.solve(planner.load(orders=orders, stock=stock), time_limit=10)
for move in plan.moves.iter_rows(named=True):
    print("Order {order_id}: {sku} from {from_warehouse} to {to_warehouse}".format(**move))
print(f"Shipments saved: {plan.summary.shipments_saved}")
