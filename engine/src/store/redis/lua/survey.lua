-- () Gives the node that last served the bucket, the one that does now, the clock, whether the
-- bucket was loaded to the end, and how many terms and resources it has named since.
return {node, sub(ARGV[1], 5), clock, number('.ready'), number('.namedT'), number('.namedR')}
