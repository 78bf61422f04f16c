from planner.solver.changes.take_back import send_orders_back, send_units_back  # noqa: F401
