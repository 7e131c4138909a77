"""What the table of a sequence study says: state-dependent fragility, and the error of chaining."""
