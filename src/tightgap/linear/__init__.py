"""X behind one interface, and the least-squares term built on it."""
