"""Lot prices: the lower bound that they prove, and the plans that they lead to."""
