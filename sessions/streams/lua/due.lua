-- Says when a scoring pass is worth its cost: once the last epoch of a tone is complete. The gauge
-- waits for a target, so in a large group its epochs are also scored after every so many.
-- The tick picks up whatever this misses.
local PASS_EVERY = 250

local function count_of(awaited, due_s)
  return awaited .. string.format('%.0f', math.floor(due_s * 4))
end

-- `log` names the keys of one recording's events. `due_times` are negative for all but targets.
local function add_events(log, source, events, due_times)
  local event_log, due, awaited, reported, recording = unpack(log)
  redis.call('XADD', event_log, '*', source, events)
  if redis.call('SADD', reported, recording) == 1 then redis.call('EXPIRE', reported, 60) end
  for _, signed_s in ipairs(due_times) do
    local due_s = math.abs(signed_s)
    if redis.call('ZADD', due, due_s, signed_s) == 1 then
      local count = count_of(awaited, due_s)
      if redis.call('INCR', count) == 1 then redis.call('EXPIRE', count, 10) end
    end
  end
end

local function complete(log, end_s)
  local _, due, awaited = unpack(log)
  local is_time = false
  for _, member in ipairs(redis.call('ZRANGEBYSCORE', due, '-inf', end_s)) do
    redis.call('ZREM', due, member)
    local signed_s = tonumber(member)
    local count = count_of(awaited, math.abs(signed_s))
    local left = redis.call('EXISTS', count) == 1 and redis.call('DECR', count) or 0
    is_time = is_time or left == 0 or (signed_s > 0 and left % PASS_EVERY == 0)
  end
  return is_time
end
