# SGE: its job script is checked by a test, but has not been run on a real queue.
# `mcarzf init slurm` explains every key.
system: sge
max_jobs: 10
cores: 8              # workers in each job
memory_gb: 8          # for each job
walltime: 02:00:00
# queue: short
# account: my-project
directives:           # SGE sites name cores and memory differently: match these to the above
  - -pe smp 8
  - -l h_vmem=1G
