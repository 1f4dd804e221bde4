# CONESTA's Table 4, on a 6 mm mask. It needs the `neuro` extra.
objective:
  - tightgap[absolute=1e-05,tol=1e-12,max_iter=10000000]
dataset:
  - brain[resolution=6,threshold=0.58]
solver:
  - conesta
  - admm
  - excessive-gap
  - smoothed-fista[mu=[chen,medium,large],precision=1e-06]
  - inexact-fista[delta=[0.01,1.0]]
  - auto
max-runs: 200
timeout: 20
