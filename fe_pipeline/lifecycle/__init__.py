"""Deterioration processes, renewal theory, Markov chains and cost."""
