# benchopt run . --config configs/quick.yml --parallel-config configs/cluster/dask.yml
# A local dask cluster. Each worker runs one solver at a time on one thread, so that all are timed
# alike. Keep dask_n_workers at or below the number of physical cores.
backend: dask
batch_size: 1
dask_host: 127.0.0.1
dask_dashboard_address: null
dask_n_workers: 2
dask_threads_per_worker: 1
dask_env:
  NUMBA_NUM_THREADS: "1"
  OMP_NUM_THREADS: "1"
  OPENBLAS_NUM_THREADS: "1"
  MKL_NUM_THREADS: "1"
  RAYON_NUM_THREADS: "1"
