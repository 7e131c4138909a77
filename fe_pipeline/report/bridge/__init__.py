"""The sections of the page that belong to a bridge study."""
