"""Medusa 2, through its Admin API."""
