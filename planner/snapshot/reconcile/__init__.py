"""What shows only when the orders and the stock are set side by side: kits, units, hours and the names of sites."""
