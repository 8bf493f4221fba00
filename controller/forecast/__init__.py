"""The supervisor's own forecast of demand, learnt from the past."""
