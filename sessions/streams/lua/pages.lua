-- Takes a batch of what participants' pages have said. Each item names one of these functions.
local said = {}

-- A tone that two tabs have played counts once.
function said.heard(once, report)
  if redis.call('SET', once, '1', 'NX', 'EX', '15') then add_events(unpack(report)) end
end

-- A silent second tab must not speak for the one that plays, so `strongest` can only lapse.
function said.presence(page, state, strongest, lasts_s)
  if state == strongest or redis.call('GET', page) ~= strongest then
    redis.call('SET', page, state, 'EX', lasts_s)
  end
end

function said.gone(page)
  redis.call('DEL', page)
end

function said.shown(reports, entrant, seen, lasts_s)
  redis.call('XADD', reports, '*', 'entrant', entrant, 'seen', seen)
  redis.call('EXPIRE', reports, lasts_s)
end

local answers = {}
for i, item in ipairs(cmsgpack.unpack(ARGV[1])) do
  said[item[1]](unpack(item, 2))
  answers[i] = 1
end
return answers
