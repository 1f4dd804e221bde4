"""The race between `auto` and its peers, and measurements of scale and start-up."""
