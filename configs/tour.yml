# `make bench`: every problem and every method, at sizes where the winner takes 10 ms or more, so
# that the verdicts repeat. It needs no extra and no network.
objective:
  - tightgap[accuracy=1e-06,max_iter=100000]
dataset:
  - sensing[p=16384,k=32,reg=0.03]
  - correlated-groups[n=300,p=12000,group_size=1,n_active=20,correlation=0.95,n_tasks=10,reg=0.05]
  - sparse-recovery[n=512,p=16384,k=32,radius=0.9]
  - known-minimiser[n=500,p=1000]
  - shell[n=100,diameter=18]
  - frequencies[n=200,k=12,horizon=200.0,noise=0.1,radius=0.9]
  - matrix-completion[n_rows=80,n_columns=100]
solver:
  - auto
  - ista
  - fista
  - as-ista
  - as-fista
  - roth-fischer
  - vanilla-fw
  - fc-fw
  - p-fw
  - forward-greedy
  - fb-greedy
  - cosamp
  - conesta
  - smoothed-fista
  - inexact-fista
  - admm
  - excessive-gap
  - celer
  - scikit-learn
  - lars
# Two draws, minutes apart, average out much of a shared machine's drift.
n-repetitions: 2
timeout: 1
