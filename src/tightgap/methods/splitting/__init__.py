"""Methods that alternate between the loss and the penalty."""
