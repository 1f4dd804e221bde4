# The field's standard Lasso sets. It needs the `data` and `peers` extras and, the first time, a
# network. finance has 97 million entries: allow several GB of memory, and hours.
objective:
  - tightgap[accuracy=1e-06,max_iter=100000]
dataset:
  - libsvm[source=[leukemia,rcv1,news20,finance],reg=[0.1,0.01]]
solver:
  - auto
  - celer[p0=[10,100]]
  - scikit-learn
  - lars
  - skglm[p0=[10,100]]
  - adelie[n_steps=[1,8]]
  - glmnet[n_steps=[1,8]]
timeout: 120
