# CONESTA's Table 2: three of the medium designs, with each level of each factor once.
objective:
  - tightgap[absolute=1e-06,tol=1e-12,max_iter=10000000]
dataset:
  - known-minimiser[n=632,p=1514,dispersion=1.0,sparsity=0.5,snr=0.5]
  - known-minimiser[n=632,p=1514,dispersion=4.5,sparsity=0.725,snr=1.0]
  - known-minimiser[n=632,p=1514,dispersion=8.0,sparsity=0.95,snr=5.0]
solver:
  - conesta
  - admm
  - excessive-gap
  - smoothed-fista[mu=[chen,medium,large],precision=1e-06]
  - inexact-fista
  - auto
max-runs: 200
timeout: 20
