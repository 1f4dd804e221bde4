# Jarret, Fageot and Simeoni (2022), Figure 1: six setups, 15 repetitions of 4 seconds.
objective:
  - tightgap[accuracy=1e-06,max_iter=1000000]
dataset:
  - sensing[p=16384,k=[32,64,128],oversampling=[16,64]]
solver:
  - fista[free_lipschitz=[False,True]]
  - vanilla-fw
  - fc-fw
  - p-fw[variant=[authors,paper]]
  - celer
  - auto
n-repetitions: 15
timeout: 4
