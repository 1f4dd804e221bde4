# The forward-backward paper's Table 1.
objective:
  - tightgap[accuracy=1e-06,max_iter=1000000]
dataset:
  - sparse-recovery[n=128,p=512,k=32]
  - sparse-recovery[n=256,p=1024,k=64]
  - sparse-recovery[n=512,p=2048,k=128]
solver: [fb-greedy, forward-greedy, auto]
n-repetitions: 3
timeout: 8
