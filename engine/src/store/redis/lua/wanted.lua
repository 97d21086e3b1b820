-- (the stamp as of which tags have been rebuilt, then wanted keys that have been)
-- Gives the stamp as of which tags are still to be rebuilt, or 0, and some keys that still are.
if number('.retag') <= tonumber(ARGV[2]) then delete('.retag') end
for argument = 3, #ARGV do strike('W', ARGV[argument]) end
return {number('.retag'), members('W', 64)}
