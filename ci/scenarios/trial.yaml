# For ci/gate-trial, which runs it two thousand times. Few tags make lists long enough for SIMD to matter.
corpus: {synthetic: zipf, seed: 1, resources: 10000, tags: 200}
trace: {synthetic: zipf, seed: 1, queries: 2000, updates_per_minute: 0}
min_terms: 2
check: 0
configs:
  - {name: stk, max_key_terms: 1}
