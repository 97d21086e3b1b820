-- (proposed origin) Gives the origin, the decay ticks that have fallen and the refreshes finished.
open_bucket({'.origin', '.refreshed'})
if not get('.origin') then set('.origin', ARGV[2]) end
return {get('.origin'), (ticks()), number('.refreshed')}
