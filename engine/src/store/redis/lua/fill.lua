-- (fields and values, in turn) Writes them.
call('HSET', bucket, unpack(ARGV, 2))
return 0
