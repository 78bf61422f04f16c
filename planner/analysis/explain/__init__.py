"""Plain sentences on why a change works, and on what keeps an order split."""
