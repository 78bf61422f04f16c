"""A simulated retailer, for `generate`: demand, stock, and an order system that never looks ahead."""
