-- () Gives the node that last served the bucket, the one that does now, the clock, and whether the
-- bucket was loaded to the end.
open_bucket({'.ready'}, true)
return {sub(get('!'), 5, 8), sub(ARGV[1], 5), state[CLOCK], number('.ready')}
