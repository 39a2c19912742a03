"""A backup: all that a spare controller needs, in one ZIP file."""
