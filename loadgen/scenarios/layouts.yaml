# The three layouts, with few and many shards, and with whole answers and pages of them.
#
#   your data:   --set corpus=tags.tsv --set trace=trace.tsv
corpus: {synthetic: zipf, seed: 1}
trace: {synthetic: zipf, seed: 1, duration: 3d}

# Only configurations with the same limit did the same work, so each limit gets its own finding.
configs:
  - {name: stk, answer_limit: &limits [none, 100, 10], max_key_terms: 1}
  - {name: mtk, answer_limit: *limits}
  - {name: mtk-uniform, answer_limit: *limits, cache: uniform}
  - {name: by-resource, answer_limit: *limits, layout: by-resource, shards: [1, 4, 16, 64]}
  - {name: hybrid, answer_limit: *limits, layout: hybrid}
