-- Takes events, and says when a scoring pass is worth its cost: once the last epoch of a meeting's
-- tone is complete. The gauge waits for a target, so in a large group its epochs are also scored
-- after every so many. The tick picks up everything else.
local PASS_EVERY = 200
local renewed = {}

local function counts_of(awaited, signed_s)
  return awaited .. string.format('%d', math.abs(signed_s) * 4)
end

-- `event_reports.Reporter` makes the arguments. `due_times` are negative for standards.
local function add_events(event_log, recording, source, events, due, awaited, due_times)
  redis.call('XADD', event_log, '*', 'recording', recording, source, events)
  renewed[event_log] = renewed[event_log] or redis.call('EXPIRE', event_log, '86400')
  for _, signed_s in ipairs(due_times) do
    if redis.call('ZADD', due, string.match(signed_s, '[^-]+'), signed_s) == 1 then
      local counts = counts_of(awaited, signed_s)
      local all = redis.call('HINCRBY', counts, 'all', '1')
      if all == 1 then redis.call('EXPIRE', counts, '10') end
      if all == PASS_EVERY and tonumber(signed_s) > 0 then
        redis.call('SET', awaited .. 'figure', signed_s, 'EX', '10') -- for right_of_way.py
      end
    end
  end
end

local function complete(due, awaited, end_s)
  local is_time = false
  for _, signed_s in ipairs(redis.call('ZRANGEBYSCORE', due, '-inf', end_s)) do
    redis.call('ZREM', due, signed_s)
    local counts = counts_of(awaited, signed_s)
    local all = redis.call('HGET', counts, 'all')
    if not all then
      is_time = true
    else
      local done = redis.call('HINCRBY', counts, 'done', '1')
      local is_between = (all - done) % PASS_EVERY == 0 and done >= PASS_EVERY
      is_time = is_time or all - done == 0 or (is_between and tonumber(signed_s) > 0)
    end
  end
  return is_time
end
