# mcarzf run STUDY --cluster THIS_FILE, on the login node. See docs/clusters.md.
system: slurm
max_jobs: 10          # at most this many at once; fewer as the work runs out
min_jobs: 1
cores: 8              # workers in each job, each with one BLAS thread
memory_gb: 8          # for each job; `mcarzf plan` says what one worker needs
walltime: 02:00:00    # workers leave shortly before it, and new jobs replace them

# queue: short        # the partition
# account: my-project
# interface: ib0      # the network that login and compute nodes share
# host: login1        # instead: the address of this node as the compute nodes see it
# tls: false          # lets anyone who can reach the run's ports run code as you
# python: /path/to/.venv/bin/python    # default: the one that runs mcarzf
# prologue:           # shell lines to run before the workers start
#   - module load python/3.11
# directives:         # further #SBATCH lines
#   - --qos=normal
#   - --mem-per-cpu=1G    # takes the place of --mem
# omit: [--mem]       # generated lines to leave out: -e, -o, -p, -A, -n, --cpus-per-task, --mem, -t
