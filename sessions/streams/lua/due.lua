-- Takes events, and says when a scoring pass is worth its cost: once the last epoch of a target is
-- complete, and in a large group after every so many of them. The tick picks up everything else.
local PASS_EVERY = 200
local COLLECT_BEFORE_S = 0.65
local renewed = {}

local function counts_of(awaited, due_s)
  return awaited .. string.format('%d', due_s * 4)
end

-- `event_reports.Reporter` makes the arguments. The last three come only with a target.
local function add_events(event_log, recording, source, events, due, awaited, due_times)
  redis.call('XADD', event_log, '*', 'recording', recording, source, events)
  renewed[event_log] = renewed[event_log] or redis.call('EXPIRE', event_log, '86400')
  for _, due_s in ipairs(due_times or {}) do
    if redis.call('ZADD', due, due_s, due_s) == 1 then
      local counts = counts_of(awaited, due_s)
      local all = redis.call('HINCRBY', counts, 'all', '1')
      if all == 1 then redis.call('EXPIRE', counts, '10') end
      if all == PASS_EVERY then
        redis.call('SET', awaited .. 'figure', due_s, 'EX', '10') -- for right_of_way.py
        -- Nobody else awaits this moment, so it asks for a pass. That one collects the reports.
        redis.call('ZADD', due, due_s - COLLECT_BEFORE_S, due_s - COLLECT_BEFORE_S)
      end
    end
  end
end

local function complete(due, awaited, end_s)
  local is_time = false
  for _, due_s in ipairs(redis.call('ZRANGEBYSCORE', due, '-inf', end_s)) do
    redis.call('ZREM', due, due_s)
    local counts = counts_of(awaited, due_s)
    local all = redis.call('HGET', counts, 'all')
    if not all then
      is_time = true
    else
      local done = redis.call('HINCRBY', counts, 'done', '1')
      local is_between = (all - done) % PASS_EVERY == 0 and done >= PASS_EVERY
      is_time = is_time or all - done == 0 or is_between
    end
  end
  return is_time
end
