-- (proposed origin) Gives the origin, the decay ticks that have fallen and the refreshes finished.
call('HSETNX', bucket, '.origin', ARGV[2])
return {get('.origin'), decays, number('.refreshed')}
