"""The cheapest way to serve one order at given prices."""
