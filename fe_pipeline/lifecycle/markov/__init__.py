"""The age- and state-dependent Markov chain of Iervolino, Giorgio and Chioccarelli."""

from fe_pipeline.lifecycle.markov.chain import state_probabilities
from fe_pipeline.lifecycle.markov.fragilities import fragility_rates
from fe_pipeline.lifecycle.markov.matrices import shock_rates

__all__ = ["fragility_rates", "shock_rates", "state_probabilities"]
