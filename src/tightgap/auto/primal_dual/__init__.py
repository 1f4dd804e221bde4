"""The primal-dual engine for least squares: any structure or block penalty, on any X."""
