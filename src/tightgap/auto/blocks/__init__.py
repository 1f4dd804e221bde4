"""Block penalties, such as the Lasso and the group Lasso, and the ℓ1 ball."""
