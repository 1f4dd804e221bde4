# Part of `make race`: the Poisson, multinomial and Huber losses, the sparse-group Lasso, and one-hot data.
objective:
  - tightgap[accuracy=1e-06,max_iter=100000]
dataset:
  - paths[loss=poisson,n=5000,p=300,k=20,reg=0.001]
  - paths[loss=poisson,n=500,p=5000,k=20,reg=0.02]
  - paths[loss=poisson,n=2000,p=500,k=10,group_size=5]
  - paths[loss=poisson,table=text,n=2000,p=3300,k=50,reg=0.05]
  - paths[loss=multinomial,n=3000,p=200,k=20,n_tasks=5,grouped=[False,True]]
  - paths[loss=multinomial,n=300,p=3000,k=20,n_tasks=4,reg=0.05,grouped=[False,True]]
  - paths[loss=multinomial,table=tissue,grouped=[False,True]]
  - counts[n=5000,p=300,reg=0.01]
  - counts[n=500,p=5000,exposure=False]
  - classes[n=3000,p=200,n_classes=5,reg=0.01,fit_intercept=True]
  - outliers[n=500,p=5000]
  - outliers[n=5000,p=300,reg=0.01]
  - sparse-groups
  - sparse-groups[n=500,p=20000,n_active=10,reg=0.05]
  - sparse-groups[n=5000,p=500,n_active=20,correlation=0.8,reg=0.01]
  - classes[table=one-hot,n=300000,p=240,reg=0.001,fit_intercept=True]
solver:
  - auto
  - skglm
  - skglm[p0=100,threads=1]
  - adelie[n_steps=[1,8],threads=[None,1]]
  - glmnet[n_steps=[1,8]]
  - glmnet[modified_newton=True]
  - glum
timeout: 5
