"""Decides what each row of an export stands for: whether it counts, whether it may move, and for how many units."""
