# Rao, Shah, Wright and Nowak (2013): Figure 1, Table 1, Figure 2 and Table 2. It needs the `papers`
# extra. The paper stops at 200 iterations, and Table 1 at 2p: read those off the curves, or run
# `python -m experiments.papers --only forward-backward`.
objective:
  - tightgap[max_iter=4096]
dataset:
  - sparse-recovery
  - sparse-recovery[n=128,p=512,k=32]
  - sparse-recovery[n=256,p=1024,k=64]
  - sparse-recovery[n=512,p=2048,k=128]
  - frequencies[phase=False]
  - wavelet-signal[signal=[Piece-Polynomial,Blocks,HeaviSine,Piece-Regular]]
solver:
  - forward-greedy[grid_size=[None,1000]]
  - fb-greedy[grid_size=[None,1000]]
  - cosamp
  - auto
timeout: 20
