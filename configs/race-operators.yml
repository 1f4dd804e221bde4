# As race.yml, where X is an operator. These libraries need a longer timeout.
objective:
  - tightgap[accuracy=1e-06,max_iter=100000]
dataset:
  - partial-fourier[p=131072,n=8192,k=300,transform=cosine,kind=atomic]
  - partial-fourier[p=65536,n=4096,k=300]
  - blurred-spikes[size=128,k=120]
  - interferometry
  - restoration[size=128,damage=[blur,holes]]
solver: [auto, spgl1, pylops]
timeout: 20
