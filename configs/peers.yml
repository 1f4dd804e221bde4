# auto against five other libraries. It needs the `peers` extra.
dataset:
  - sensing[p=16384,k=32,oversampling=16]
  - sparse-design[n=2000,p=20000,n_entries=200000,k=100,reg=0.02]
  - diabetes
  - correlated-groups[n=500,p=20000,group_size=10,n_active=10]
  - correlated-groups[n=150,p=5000,group_size=1,n_active=10,correlation=0.99,n_tasks=20]
  - sparse-recovery[n=512,p=16384,k=32,radius=0.9]
solver: [auto, celer, scikit-learn, lars, skglm, spgl1]
n-repetitions: 3
timeout: 30
