"""Carrying out changes one order at a time."""
