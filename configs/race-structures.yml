# As race.yml, on multi-coil MRI, trend filtering and a cortical mesh. All the data is simulated.
# The sizes are small because larger ones take minutes: for the proved bound on MRI, and for one call of cvxpy.
objective:
  - tightgap[accuracy=1e-06,max_iter=100000]
dataset:
  - mri[size=32,prior=[tv,wavelets]]
  - trend[n=100000]
  - trend[n=10000,order=3,tv=100.0]
  - cortex[level=4]
# Ten power iterations are enough for sigpy's step size here.
solver: [auto, "sigpy[max_power_iter=10]", pylops, cvxpy]
timeout: 10
