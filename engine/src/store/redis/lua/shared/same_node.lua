-- A bucket that is on another node than before may have lost its last writes.
if node ~= sub(ARGV[1], 5) then return redis.error_reply('NEWNODE the bucket has changed hands') end
