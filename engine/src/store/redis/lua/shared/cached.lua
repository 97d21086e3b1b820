-- The totals and the push that go with each change of a cached list.
-- The totals' numbers are those that `Totals` reads back. Those from 2 to 4 count keys by their terms.
local function tally_cached(head, keys, postings)
  add('=5', keys)
  add('=6', #head.name > 4 and keys or 0)
  add('=7', postings)
  add('=' .. (7 + head.cache), 64 * keys + 4 * postings)
end

-- A refused push must not stop a script halfway. The copy is then behind its version, and dropped.
-- Channels ignore the database's number, so each is named for its index and node, which covers that.
local function push(head, change)
  redis.pcall('SPUBLISH', bucket .. ARGV[1] .. (head.cache - 1), char(#head.name) .. head.name .. change)
end
