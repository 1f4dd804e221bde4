# CONESTA's Table 2: two of the large designs.
objective:
  - tightgap[absolute=1e-06,tol=1e-12,max_iter=10000000]
dataset:
  - known-minimiser[n=2000,p=10000,dispersion=1.0,sparsity=0.5,snr=1.0]
  - known-minimiser[n=2000,p=10000,dispersion=8.0,sparsity=0.95,snr=5.0]
solver:
  - conesta
  - admm
  - excessive-gap
  - smoothed-fista[mu=[chen,medium,large],precision=1e-06]
  - inexact-fista
  - auto
max-runs: 200
timeout: 40
