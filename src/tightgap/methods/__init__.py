"""The algorithms, one a file. Each is a generator of points; `registry` lists them."""
