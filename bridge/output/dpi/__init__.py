"""Up to 24 chains from the display engine. `mode` has the idea."""
