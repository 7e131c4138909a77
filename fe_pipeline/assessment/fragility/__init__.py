"""The kinds that give capacities and fragility curves. Each has its file, and its report."""
