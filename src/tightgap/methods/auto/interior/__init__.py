"""Interior-point methods, for when a first-order one turns out slow."""
