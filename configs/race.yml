# `make race`: auto against each field's best libraries, on simulated data and on real data that
# comes with the `data` extra. A library runs with the settings that make it fastest somewhere.
objective:
  - tightgap[accuracy=1e-06,max_iter=100000]
dataset:
  # Lasso
  - gene-expression[source=[NCI60,tissue]]
  - diabetes
  - sensing[p=16384,k=32]
  - sensing[p=16384,k=64,oversampling=32]
  - sparse-design[n=2000,p=20000,n_entries=200000,k=100,reg=0.02]
  - correlated[n=5000,p=1000,k=500,correlation=0.8,reg=0.001]
  # group Lasso
  - gene-expression[source=[NCI60,tissue],kind=group]
  - meeg
  - correlated-groups[n=500,p=20000,group_size=10,n_active=10]
  # l1 ball
  - gene-expression[source=[NCI60,tissue],kind=atomic,reg=0.1]
  - sparse-recovery[n=512,p=16384,k=32,radius=0.9]
  # l1 + l2 + TV
  - spectra
  - spectra[source=coffee,l2_ratio=0.0]
  - brain[resolution=6,reg=0.1,l2_ratio=0.0,isotropic=False]
  - brain[resolution=4,reg=0.1,l2_ratio=0.0,tv_ratio=5.0,isotropic=False]
  - shell[n=100,diameter=30,ndim=2]
  - box
  # TV denoising
  - photograph[size=256,variation=[isotropic,anisotropic]]
  - photograph[size=1000,variation=chain]
  # everyday calls, and paths
  - everyday
  - everyday[n=100000,p=100,k=20]
  - everyday[n=3000,p=1000,k=300,correlation=0.8]
  - everyday[n=1000,p=20000,k=30,reg=0.05]
  - everyday[table=text,n=20000,p=47000,k=200,reg=0.02]
  - everyday[task=cv,n=20000,p=200,k=30]
  - everyday[task=cv,table=[diabetes,tissue]]
  - everyday[task=path,table=NCI60]
  - everyday[task=path,n=300,p=10000,k=30]
  - everyday[task=path,n=20000,p=200,k=30]
  # harder paths
  - everyday[task=path,n=3000,p=1000,k=300,correlation=0.8,reg=0.001]
  - everyday[task=path,table=text,n=2000,p=10000,k=100]
  - paths[n=500,p=100,k=20,n_tasks=18,reg=0.001]
  - paths[table=NCI60,l1_ratio=0.1]
  - paths[n=500,p=20000,k=10,group_size=10,reg=0.05]
  - paths[n=5000,p=500,k=20,group_size=5,reg=0.001]
  - paths[table=splines,n=120,p=100,k=5,group_size=5,correlation=0.9]
  - paths[table=NCI60,loss=logistic]
  - paths[table=text,n=2000,p=3300,k=50,loss=logistic]
  - paths[n=20000,p=200,k=30,loss=logistic,reg=0.001]
  - paths[n=1000,p=2000,k=10,group_size=5,loss=logistic,reg=0.05]
  # logistic loss
  - gene-expression[source=[NCI60,tissue],loss=logistic,reg=0.02]
  - classes[n=2000,p=5000,k=200]
  - classes[n=20000,p=200,k=30,reg=0.01,fit_intercept=True]
  - classes[table=text,n=2000,p=3300,k=50,reg=0.1,fit_intercept=True]
  - classes[table=text,n=20000,p=47000,k=200,reg=0.02]
solver:
  - auto
  - celer[p0=[10,100],threads=[None,1]]
  - scikit-learn[precompute=[False,True]]
  - lars
  - liblinear
  - skglm
  - skglm[p0=100,threads=1]
  - adelie[n_steps=[1,8],threads=[None,1]]
  - adelie[covariance=True,threads=[None,1]]
  - glmnet[n_steps=[1,8]]
  - glmnet[modified_newton=True]
  - glum
  - mne[active_set_size=[10,50]]
  - spgl1
  - cut-pursuit
  - prox-tv[method_2d=[dr,kolmogorov]]
  - nilearn
  - scikit-image
  - cvxpy[only=tv,direct_solve_method=qdldl]
timeout: 3
