# PBS: tested against imitations of its commands, but not on a real queue.
# mcarzf run STUDY --cluster THIS_FILE, on the login node. docs/clusters.md explains every key.
system: pbs
max_jobs: 10
cores: 8              # workers in each job
memory_gb: 8          # for each job
walltime: 02:00:00
# queue: short
# account: my-project
# directives:         # further #PBS lines
#   - -m n
# omit: [-l select]   # generated lines to leave out: -q, -A, -l select, -l walltime, -e, -o
