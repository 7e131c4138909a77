"""The tables that several kinds of assessment file share."""
