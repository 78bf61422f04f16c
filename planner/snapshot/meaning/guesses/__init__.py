"""What the cells show of a column's meaning. Each guess is a function of a sheet that yields findings."""
