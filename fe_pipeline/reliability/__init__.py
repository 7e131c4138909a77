"""Random variables, FORM and simulation; capacity, demand, corrosion, hazard and fragility."""
