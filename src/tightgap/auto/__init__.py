"""The fastest method that we know for each problem."""
