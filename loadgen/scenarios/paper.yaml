# Every experiment of the GutenTag paper's evaluation, with its numbers beside ours.
#
#   full scale:  --set corpus.scale=1
#   Flickr:      --set corpus.synthetic=flickr --set trace.synthetic=flickr
#   your data:   --set corpus=tags.tsv --set trace=trace.tsv
study: paper
corpus: {synthetic: delicious, scale: 0.1, seed: 1}
trace: {synthetic: delicious, seed: 1}

# The paper only counted, so configurations run in parallel and are not timed.
measure: counters

# The MTK that the experiments vary, with the paper's settings. Decay intervals run from a ninth of
# this one's to nine times it. For a slower trace, lengthen both intervals.
configs:
  - {name: mtk, decay_every: 1h, refresh_every: 3h}
