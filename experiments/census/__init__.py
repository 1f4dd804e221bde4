"""A census of simulated problems, to find the solver's cliffs before users do.

`python -m experiments.census --first 1 --count 200` lists the runs that do not converge, that raise,
that contradict an equivalent statement of the same problem, or that take over three times as long.

A seed alone gives its draw back, as long as the tables in `draws.py` stay as they are:

    from experiments.census.draws import draw, features, statements

    features(17)  # what was drawn
    draw(17).problem()  # the problem, at the last strength if it is a path
    statements(draw(17))["zero columns"].run()  # the call that is timed, and its results
"""
