# Our layouts beside PostgreSQL, Redis sets and OpenSearch, as far as those are installed.
#
#   your data:    --set corpus=tags.tsv --set trace=trace.tsv
#   under load:   --set 'load={rate: 1000, duration: 30s}'
corpus: {synthetic: zipf, seed: 1}
trace: {synthetic: zipf, seed: 1, queries: 10000}

# A count and one page, as real clients ask.
answer_limit: 100

# Ours run behind a gateway process, so that every request crosses a connection.
target: local

configs:
  - {name: stk, max_key_terms: 1}
  - {name: mtk}
  - {name: hybrid, layout: hybrid}
  # With no `url`, a throw-away server is started. `optional` skips an engine that is not installed.
  - {name: postgres, target: {engine: postgres, optional: true}}
  - {name: redis-sets, target: {engine: redis-sets, optional: true}}
  - {name: opensearch, target: {engine: opensearch, url: "${OPENSEARCH_URL}", optional: true}}
  # Any other engine, through an adapter:
  # - {name: sqlite, target: {command: [python3, examples/sqlite_adapter.py]}}
