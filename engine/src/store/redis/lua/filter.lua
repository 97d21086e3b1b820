-- (list, candidates) Gives nothing if it is unavailable, else a byte and the candidates in it.
local list = open(ARGV[2])
return list and '\1' .. filter(list, ARGV[3]) or ''
