# The paths of race.yml, with a timeout that lets the slower libraries get a time. A call that ends
# after the timeout does not count, and a run file has one timeout for all of its cases.
objective:
  - tightgap[accuracy=1e-06,max_iter=100000]
dataset:
  - everyday[task=path,table=NCI60]
  - everyday[task=path,n=300,p=10000,k=30]
  - everyday[task=path,n=20000,p=200,k=30]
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
solver:
  - auto
  - celer[p0=[10,100],threads=[None,1]]
  - scikit-learn
  - adelie[covariance=[False,True],threads=[None,1]]
  - glmnet[modified_newton=[False,True]]
timeout: 10
