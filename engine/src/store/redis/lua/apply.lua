-- (call, term, resource, present, the caller's clock, whether to log)
-- Gives the change's stamp, or 0 if nothing changed, and whether the list is cached.
return once(function()
  local term, resource, present = ARGV[3], ARGV[4], ARGV[5] == '1'
  local list = open(term)
  local removed, added = edit(list, present and '' or resource, present and resource or '', ARGV[2])
  if removed + added == 0 then return {0, 0} end
  save(list)
  clock = math.max(clock, tonumber(ARGV[6])) + 1
  save_state()
  set('.written', 1)
  if ARGV[7] == '1' then
    local earlier = add('c' .. term, 1) - 1
    if earlier == 0 then enrol('L', term) end
    local page = page_field(term, earlier)
    set(page, (get(page) or '') .. pack(CHANGE, resource, added, clock))
  end
  return {clock, list.cache}
end)
