# A replay short enough to repeat many times: the gate gains more from many runs than from long ones.
corpus: {synthetic: zipf, seed: 1, scale: 0.2}
trace: {synthetic: zipf, seed: 1, queries: 5000}
min_terms: 2
check: 0
configs:
  - {name: stk, max_key_terms: 1}
  - {name: mtk}
