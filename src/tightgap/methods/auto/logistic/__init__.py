"""The logistic loss, as a sequence of weighted least-squares problems."""
