# The everyday calls and the specialists of race.yml, with ten times the entries. Only the libraries
# that lead there take part. It takes about 20 minutes, and 12 GB of memory.
objective:
  - tightgap[accuracy=1e-06,max_iter=100000]
dataset:
  - everyday[n=2000]
  - everyday[n=1000000,p=100,k=20]
  - everyday[n=9500,p=3160,k=950,correlation=0.8]
  - everyday[n=3160,p=63000,k=100,reg=0.05]
  - everyday[table=text,n=200000,p=470000,k=200,reg=0.02]
  - everyday[task=cv,n=200000,p=200,k=30]
  - everyday[task=path,n=950,p=31600,k=100]
  - everyday[task=path,n=200000,p=200,k=30]
  - brain[resolution=3,reg=0.1,l2_ratio=0.0,isotropic=False]
  - photograph[size=810,variation=anisotropic]
solver:
  - auto
  - celer[p0=100]
  # Paths take only the default of these two parameters.
  - scikit-learn[precompute=[False,True]]
  - adelie[n_steps=[1,8]]
  - adelie[covariance=True]
  - glmnet[n_steps=[1,8]]
  - glum
  - cut-pursuit
  - prox-tv[method_2d=[dr,kolmogorov]]
timeout: 6
