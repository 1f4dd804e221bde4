# auto against cvxpy with Clarabel, on TV problems. It needs the `peers` extra.
dataset:
  - known-minimiser
  - shell[n=100,diameter=12]
  - shell[n=100,diameter=30,ndim=2,l2_ratio=0.0]
solver: [auto, cvxpy]
n-repetitions: 3
timeout: 60
