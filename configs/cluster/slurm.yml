# benchopt run . --config configs/polyatomic-fw.yml --parallel-config configs/cluster/slurm.yml
# One SLURM job per run, through submitit, each with two cores and two threads. Add your
# slurm_partition, and a slurm_constraint that picks one kind of node: times from different
# processors do not compare. Without SLURM, the jobs all start at once as local processes.
backend: submitit
slurm_time: "01:00:00"
slurm_cpus_per_task: 2
slurm_mem: 8G
slurm_array_parallelism: 20
slurm_additional_parameters:
  hint: nomultithread
slurm_setup:
  - export NUMBA_NUM_THREADS=2 OMP_NUM_THREADS=2 OPENBLAS_NUM_THREADS=2 MKL_NUM_THREADS=2
  - export RAYON_NUM_THREADS=2
  # In Slurm 22.05 to 23.02, srun does not inherit the job's slurm_cpus_per_task. Keep the two equal.
  - export SRUN_CPUS_PER_TASK=2
