# CONESTA's three τ, and its rivals at their weaker settings. Any two factors' levels meet once.
objective:
  - tightgap[absolute=1e-06,tol=1e-12,max_iter=10000000]
dataset:
  - known-minimiser[n=200,p=200,dispersion=1.0,sparsity=0.5,snr=0.5]
  - known-minimiser[n=200,p=200,dispersion=1.0,sparsity=0.725,snr=5.0]
  - known-minimiser[n=200,p=200,dispersion=1.0,sparsity=0.95,snr=1.0]
  - known-minimiser[n=200,p=200,dispersion=4.5,sparsity=0.5,snr=5.0]
  - known-minimiser[n=200,p=200,dispersion=4.5,sparsity=0.725,snr=1.0]
  - known-minimiser[n=200,p=200,dispersion=4.5,sparsity=0.95,snr=0.5]
  - known-minimiser[n=200,p=200,dispersion=8.0,sparsity=0.5,snr=1.0]
  - known-minimiser[n=200,p=200,dispersion=8.0,sparsity=0.725,snr=0.5]
  - known-minimiser[n=200,p=200,dispersion=8.0,sparsity=0.95,snr=5.0]
solver:
  - conesta[tau=[0.2,0.5,0.8]]
  - admm[adaptive=False]
  - inexact-fista[delta=1.0]
max-runs: 200
timeout: 10
