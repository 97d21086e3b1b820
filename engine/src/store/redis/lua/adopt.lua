-- (the node as surveyed) Lets the bucket serve from that node. Ids that were given out and lost
-- may live on in other buckets' lists, so new names start well past them.
if node ~= ARGV[2] then
  node = ARGV[2]
  save_state()
  add('.namedR', 16384)
  add('.namedT', 256)
end
return 0
