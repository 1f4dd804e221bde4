# Part of `make race`: paths on simulated int8 genotypes. adelie runs with its genotype matrix, and with floats.
objective:
  - tightgap[accuracy=1e-06,max_iter=100000]
dataset:
  - genotypes[loss=[squared,logistic]]
solver:
  - auto
  - adelie[genotypes=[True,False],threads=[None,1]]
timeout: 20
