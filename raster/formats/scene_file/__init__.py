"""TOML scene files. `tables` declares the keys, `validation` checks them, and `loader` builds the scene."""
