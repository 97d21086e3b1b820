-- (list) Gives nothing if it is unavailable, else whether it is cached, its version and its ids.
local list = open(ARGV[2])
if not list then return '' end
local pieces = {list.cache > 0 and '\1' or '\0', list.version}
for start = 1, #list.bounds, 4 do
  pieces[#pieces + 1] = chunk_at(list, sub(list.bounds, start, start + 3))
end
return concat(pieces)
