# The plots of benchopt's page, and its saved views. The first view opens by default.
plots: [leaderboard, times, convergence, profile, solutions, slices]
plot_configs:
  Leaderboard:
    plot_kind: leaderboard
  Times:
    plot_kind: times
  Suboptimality:
    plot_kind: convergence
    convergence_metric: suboptimality
    convergence_axis: time
    scale: loglog
    with_quantiles: true
  Iterations:
    plot_kind: convergence
    convergence_metric: suboptimality
    convergence_axis: iterations
    scale: loglog
    with_quantiles: true
  Certified gap:
    plot_kind: convergence
    convergence_metric: gap
    convergence_axis: time
    scale: loglog
    with_quantiles: true
  Support:
    plot_kind: convergence
    convergence_metric: support_size
    convergence_axis: time
    scale: loglog
  Profile:
    plot_kind: profile
    profile_accuracy: "1e-6"
    scale: semilog-x
  Solutions:
    plot_kind: solutions
    scale: linear
  Slices:
    plot_kind: slices
