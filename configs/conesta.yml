# Hadj-Selem, Löfstedt et al.: Table 1's design, five times over, and the brain at the paper's size.
# It needs the `neuro` extra, and days of computing: use a cluster.
objective:
  - tightgap[max_iter=1000000]
dataset:
  - known-minimiser[n=200,p=200,dispersion=[1.0,4.5,8.0],sparsity=[0.5,0.725,0.95],snr=[0.5,1.0,5.0]]
  - known-minimiser[n=632,p=1514,dispersion=[1.0,4.5,8.0],sparsity=[0.5,0.725,0.95],snr=[0.5,1.0,5.0]]
  - known-minimiser[n=2000,p=10000,dispersion=[1.0,4.5,8.0],sparsity=[0.5,0.95],snr=[0.5,1.0,5.0]]
  - brain[resolution=1.5,threshold=0.58]
solver:
  - conesta
  - admm
  - excessive-gap
  - smoothed-fista[mu=[chen,medium,large],precision=1e-06]
  - inexact-fista
  - auto
n-repetitions: 5
max-runs: 120
timeout: 600
