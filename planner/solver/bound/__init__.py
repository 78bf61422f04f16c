"""Prices on the resources, and the lower bound that they prove."""
