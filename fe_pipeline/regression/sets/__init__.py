"""Sets of models written as formulas, with an effect for each bridge and cross-validation."""
