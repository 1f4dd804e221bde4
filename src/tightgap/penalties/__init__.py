"""The terms that regularise the fit. Each has a file, and a problem sees it only as a `Penalty`."""
