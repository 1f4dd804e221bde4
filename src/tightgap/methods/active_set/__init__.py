"""Active-set methods for the Lasso and the group Lasso."""
