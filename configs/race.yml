objective:
  - tightgap[accuracy=1e-06,max_iter=100000]
dataset:
  - sensing[p=16384,k=32]
  - gene-expression[source=[NCI60,tissue],kind=[lasso,group,atomic]]
  - sparse-design[n=2000,p=20000,n_entries=200000,k=100,reg=0.02]
  - correlated[n=5000,p=1000,k=500,correlation=0.8,reg=0.001]
  - diabetes
  - meeg[reg=0.3]
  - correlated-groups[n=500,p=20000,group_size=10,n_active=10]
  - spectra[source=[fermentation,coffee],l2_ratio=[0.0,1.0]]
  - brain[resolution=6,isotropic=False,l2_ratio=0.0]
  - photograph[size=128,variation=[isotropic,anisotropic,chain]]
solver:
  - auto
  - celer
  - scikit-learn
  - lars
  - skglm
  - adelie
  - glmnet
  - mne
  - spgl1
  - cut-pursuit
  - prox-tv
  - scikit-image
  - cvxpy[only=tv]
timeout: 2
