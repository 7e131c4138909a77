"""The curvature capacity left after low-cycle fatigue (Kumar 2012, section 2.5)."""
