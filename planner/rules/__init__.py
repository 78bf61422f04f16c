"""The operating rules, one module each. `book.py` lists them, and is what other code asks."""
