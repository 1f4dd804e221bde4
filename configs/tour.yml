# `make bench` and `tightgap compare`: every method, on each kind of penalty. It needs no extra and no network.
objective:
  - tightgap[accuracy=1e-06,max_iter=1000000]
dataset:
  # Each paper's own set-up, at a size where its method and its baselines all get a time.
  # Polyatomic Frank-Wolfe, Figure 1, with a quarter of the columns and half of the spikes.
  - sensing[p=4096,k=16,oversampling=64]
  # AS-ISTA, Figure 2. Correlated columns stand in for the M/EEG lead field, which needs an extra.
  - correlated-groups[n=151,p=2562,group_size=1,n_active=10,correlation=0.9,n_tasks=20,reg=0.3]
  # Forward-backward greedy, Table 1, at its smallest size.
  - sparse-recovery[n=128,p=512,k=32]
  # CONESTA, Table 1, at its smallest size.
  - known-minimiser[sparsity=0.5,snr=5.0]
  # The other kinds of problem.
  - shell[n=100,diameter=12]
  - frequencies[n=60,k=4,noise=0.1,radius=0.5]
  - matrix-completion[n_rows=30,n_columns=40,rank=2,radius=0.5]
solver:
  - auto
  - ista
  - fista
  - cd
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
  - smoothed-fista[mu=medium,precision=1e-06]
  - inexact-fista
  - chambolle-pock
  - admm
  - excessive-gap
  - celer
  - scikit-learn
  - lars
n-repetitions: 2
timeout: 1
