"""The sections of a column study's page."""
