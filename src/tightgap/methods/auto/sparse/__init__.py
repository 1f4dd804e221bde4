"""The Lasso, the group Lasso and the ℓ1 ball."""
