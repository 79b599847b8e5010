-- Takes events, and says when a scoring pass is worth its cost: once the last epoch of a target is
-- complete, and in a large group after every so many. The tick picks up everything else.
local PASS_EVERY = 250
local renewed = {}

local function count_of(awaited, due_s)
  return awaited .. string.format('%d', due_s * 4)
end

-- `event_reports.report` makes the arguments.
local function add_events(event_log, recording, source, events, due, awaited, due_times)
  redis.call('XADD', event_log, '*', 'recording', recording, source, events)
  renewed[event_log] = renewed[event_log] or redis.call('EXPIRE', event_log, 86400)
  for _, due_s in ipairs(due_times) do
    if redis.call('ZADD', due, due_s, due_s) == 1 then
      local count = count_of(awaited, due_s)
      if redis.call('INCR', count) == 1 then redis.call('EXPIRE', count, 10) end
    end
  end
end

local function complete(due, awaited, end_s)
  local is_time = false
  for _, due_s in ipairs(redis.call('ZRANGEBYSCORE', due, '-inf', end_s)) do
    redis.call('ZREM', due, due_s)
    local count = count_of(awaited, due_s)
    local left = redis.call('EXISTS', count) == 1 and redis.call('DECR', count) or 0
    is_time = is_time or left % PASS_EVERY == 0
  end
  return is_time
end
