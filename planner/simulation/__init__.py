"""Simulated stock, orders, and an order system that assigns them."""
