-- Takes a batch of frames from any number of bridges. The usual answer to a frame is how far its
-- recording is stored. Any other is a list of one word: a refusal, or `due` to ask for a pass.
-- A call to Redis costs more than its keys do, so one call serves many frames wherever it can.
local FRAMES_AT_ONCE = 1000 -- Lua cannot pass on more than a few thousand arguments.
local most_buffered = tonumber(ARGV[2])
local frames, answers, refused = cmsgpack.unpack(ARGV[1]), {}, {}

-- Returns a refusal, or nothing if the frame is kept.
local function keep(frame, samples, holder, stored)
  local route, number, entry_id, _, must_count = unpack(frame, 1, 5)
  local connection, stream, _, buffer = unpack(route, 4, 7)
  if holder and holder ~= connection then return 'replaced' end
  if not (holder and stored) then return 'closed' end
  if must_count and redis.call('XLEN', buffer) >= most_buffered then return 'full' end
  local added = redis.pcall('XADD', buffer, entry_id, 'stream', stream, 'number', number, 'samples', samples)
  if type(added) == 'table' then return 'failed' end
end

local function take(first, last)
  local asked, dues, progress = {}, {}, {}
  for i = first, last do
    local route = frames[i][1]
    asked[#asked + 1], asked[#asked + 2], dues[#dues + 1] = route[1], route[2], route[3]
  end
  local found = redis.call('MGET', unpack(asked))
  local awaits_target = redis.call('EXISTS', unpack(dues)) > 0

  for i = first, last do
    local route, _, _, new_progress, _, end_s, report = unpack(frames[i], 1, 7)
    local _, _, due, connection, _, progress_key, _, awaited, nudge = unpack(route)
    local holder, stored = found[2 * (i - first) + 1], found[2 * (i - first) + 2]
    -- No frame may follow one that was refused.
    refused[connection] = refused[connection] or keep(frames[i], ARGV[2 + i], holder, stored)
    if refused[connection] then
      answers[i] = {refused[connection]}
    else
      progress[#progress + 1], progress[#progress + 2] = progress_key, new_progress
      if report then
        add_events(unpack(report))
        awaits_target = true
      end
      local is_time = awaits_target and end_s and complete(due, awaited, end_s)
      answers[i] = is_time and redis.call('SET', nudge, 1, 'NX', 'PX', 1000) and {'due'} or stored
    end
  end
  if #progress > 0 then redis.call('MSET', unpack(progress)) end
end

for first = 1, #frames, FRAMES_AT_ONCE do take(first, math.min(#frames, first + FRAMES_AT_ONCE - 1)) end
return answers
