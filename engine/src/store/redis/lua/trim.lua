-- (stamp) Drops the changes up to it.
local stamp = tonumber(ARGV[2])
for _, term in ipairs(members('L')) do
  local log, start = whole_log(term), 1
  while start < #log and select(3, parse(CHANGE, log, start)) <= stamp do start = start + CHANGE_BYTES end
  if start > 1 then
    local rest = sub(log, start)
    for change = 0, #log / CHANGE_BYTES - 1, PAGE_CHANGES do
      local page = sub(rest, change * CHANGE_BYTES + 1, (change + PAGE_CHANGES) * CHANGE_BYTES)
      if #page > 0 then set(page_field(term, change), page) else delete(page_field(term, change)) end
    end
    if #rest > 0 then
      set('c' .. term, #rest / CHANGE_BYTES)
    else
      delete('c' .. term)
      strike('L', term)
    end
  end
end
return 0
