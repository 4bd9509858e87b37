# yaml-language-server: $schema=study.schema.json
# The study `quick` at its one operating point, with two changes to its schemes.
name: point
extends: quick

sweeps: null          # without sweeps, a study is one point; their figures go with them

schemes:
  RZF: null           # removes that scheme
  MR: {precoder: mr, power: maxmin}

figures:
  users: {kind: cdf}
