"""The report of a sequence study."""
