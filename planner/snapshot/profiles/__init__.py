"""What the columns of other systems' exports mean: a TOML file for each system, and `common.toml` for all."""
