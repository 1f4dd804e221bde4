# CONESTA's Table 2: all 27 of the small designs.
objective:
  - tightgap[absolute=1e-06,tol=1e-12,max_iter=10000000]
dataset:
  - known-minimiser[n=200,p=200,dispersion=[1.0,4.5,8.0],sparsity=[0.5,0.725,0.95],snr=[0.5,1.0,5.0]]
solver:
  - conesta
  - admm
  - excessive-gap
  - smoothed-fista[mu=[chen,medium,large],precision=1e-06]
  - inexact-fista
  - auto
max-runs: 200
timeout: 30
