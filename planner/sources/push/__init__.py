"""Carries approved changes out in a shop: one loop and one journal for every kind of shop."""
