# So that the same command resumes after a kill. mcarzf locks the results folder itself, with a lock that
# ends with its holder, and writes every output whole or not at all.
nolock: true
rerun-incomplete: true
