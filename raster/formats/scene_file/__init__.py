"""TOML scene files: `tables` says what they hold, `reading` checks one, and the rest turn its tables into values."""
