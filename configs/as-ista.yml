# Kowalski, Weiss, Gramfort and Anthoine (2011), Figures 1 and 2. It needs the `neuro` extra.
objective:
  - tightgap[accuracy=1e-06,max_iter=1000000]
dataset:
  - meeg[reg=[0.03,0.3]]
solver:
  - ista
  - fista
  - as-ista[n_inner=[30,300],n_added=[30,300]]
  - as-fista[n_inner=[30,300],n_added=[30,300]]
  - as-fista[strategy=[minimum,full]]
  - roth-fischer
  - celer
  - auto
timeout: 5
