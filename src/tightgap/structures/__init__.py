"""The structures that a TVProblem penalises, their operator, and its prox."""
