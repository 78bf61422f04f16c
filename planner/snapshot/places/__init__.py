"""Puts the orders and the warehouses on the map. No address leaves the machine."""
