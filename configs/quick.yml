# Every method, and most kinds of problem, on small instances. It needs no extra and no network.
# ci/baseline.json covers it, so runs end on counts, and the timeout is only a safety net.
objective:
  - tightgap[max_iter=3000]
dataset:
  - sensing[p=8192]
  - diabetes
  - sparse-design[reg=0.02]
  - correlated-groups[n=200,p=4000]
  - correlated-groups[n_tasks=10,group_size=1,n_active=10,correlation=0.95]
  - sparse-recovery[radius=0.8]
  - sparse-recovery[radius=0.2]
  - sparse-recovery[n=100,k=5,noise=0.0,radius=1.0]
  - frequencies[n=30,k=4,noise=0.1,radius=0.9]
  - matrix-completion[n_rows=15,n_columns=20,rank=2,radius=0.7]
  - known-minimiser[n=50,p=80]
  - shell
  - shell[l2_ratio=0.0,ndim=2,diameter=20]
  - partial-fourier[p=1024,n=128,k=8]
  - partial-fourier[p=1024,n=128,k=8,transform=cosine,kind=atomic]
  - blurred-spikes[size=16,k=3,width=1.5]
  - classes[n=100,p=300,k=5,fit_intercept=True]
  - shell[loss=logistic,ndim=2,diameter=12]
  - classes[n=100,p=60,k=5,n_classes=4,fit_intercept=True]
  - classes[table=one-hot,n=2000,p=60,fit_intercept=True]
  - counts[n=100,p=60]
  - counts[kind=tv,n=100,p=60]
  - outliers[n=100,p=200]
  - outliers[kind=tv,n=100,p=60]
  - sparse-groups[n=100,p=500]
  - mri[size=8,n_coils=2,acceleration=2]
  - trend[n=100]
solver:
  - auto
  - ista
  - fista
  - cd
  - as-ista
  - as-fista
  - roth-fischer
  - vanilla-fw
  - fc-fw
  - p-fw
  - forward-greedy
  - fb-greedy
  - cosamp
  - conesta
  - smoothed-fista[precision=0.01]
  - inexact-fista
  - chambolle-pock
  - admm
  - excessive-gap
  - celer
  - scikit-learn
  - lars
timeout: 300
