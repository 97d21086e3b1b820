-- () Gives the key's type, and for a bucket of any format: that format, its index, description,
-- number of fields, readiness and number of buckets, and whether an upgrade is unfinished.
local kind = call('TYPE', bucket).ok
if kind ~= 'hash' then return {kind, '', '', '', 0, 0, 0, 0} end
return {kind, get('.format') or '', sub(get('!') or get('.state') or get('.frozen') or '', 1, 4), get('.about') or '',
  call('HLEN', bucket), get('.ready') and 1 or 0, number('.buckets'), get('.frozen') and 1 or 0}
