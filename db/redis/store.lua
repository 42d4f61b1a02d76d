-- All that a node does in Redis, so that each step is atomic. docs/store.md lists the keys.
-- ARGV: the key prefix, the operation, and its arguments.
--
-- Records travel encoded (db/redis/encoding.h). Numbers that may be long stay text, because Lua
-- would print them with an exponent.

local FORMAT = 1
local KEEP_S = 3600 -- of a deletion, and of the calls of an address that nobody has
local PRUNE_AT_ONCE = 1000
local SCAN_COUNT = 500

local prefix = ARGV[1]
local INFO, LEASES, DELETED = prefix .. 'info', prefix .. 'leases', prefix .. 'deleted'
local call = redis.call

local function now_ms()
  local time = call('TIME')
  return time[1] * 1000 + math.floor(time[2] / 1000)
end

local function decimal(number)
  return string.format('%d', number)
end

-- At maxmemory Redis lets a script go on whose first write takes no memory. Leases and run numbers
-- need a few bytes for each node, and without them no call could be taken over safely.
local function allow_beyond_maxmemory()
  call('HDEL', INFO, '')
end

local function encode(kind, key, version, value)
  return kind .. '\0' .. key .. '\0' .. version .. '\0' .. #value .. '\0' .. value
end

local function publish(sender, records)
  call('PUBLISH', prefix .. 'changes', sender .. '\0' .. table.concat(records))
end

-- A shared record is stored as "VERSION VALUE", and a deleted one as "VERSION ".
local function split(stored)
  local version, start = string.match(stored, '^(%d+) ()')
  if not version then
    return '0', stored
  end
  return version, string.sub(stored, start)
end

local function is_of_address(kind)
  return kind == 'calls' or kind == 'parties'
end

local function hash_of(kind, address)
  return prefix .. kind .. (is_of_address(kind) and ':' .. address or '')
end

-- A lease is "TERM HEARD STATE". The state is held, released, or silent.
local function parse_lease(text)
  local term, heard, state = string.match(text or '', '^(%d+) (%d+) (%a+)$')
  return tonumber(term) or 0, tonumber(heard) or 0, state or 'silent'
end

local function lease_of(address)
  return parse_lease(call('HGET', LEASES, address))
end

local function set_lease(address, term, heard, state)
  call('HSET', LEASES, address, decimal(term) .. ' ' .. decimal(heard) .. ' ' .. state)
end

local function uncount_calls(address, keeps_stored)
  local records = {}
  for _, id in ipairs(call('HKEYS', hash_of('parties', address))) do
    if not keeps_stored or call('HEXISTS', hash_of('calls', address), id) == 0 then
      call('HDEL', hash_of('parties', address), id)
      records[#records + 1] = encode('parties', id, '0', '')
    end
  end
  publish('', records) -- even an empty one makes each node look at its lease
end

local function write_shared(kind, key, version, value, now)
  local stored = call('HGET', prefix .. kind, key)
  local given = version .. ' ' .. value
  -- Every node writes the same when a binding expires, or when Redis has lost its data.
  if stored and (stored == given or tonumber((split(stored))) > tonumber(version)) then
    return false
  end
  call('HSET', prefix .. kind, key, given)
  if value == '' then
    call('ZADD', DELETED, now, kind .. ' ' .. key)
  elseif stored then
    call('ZREM', DELETED, kind .. ' ' .. key)
  end
  return true
end

local function write_own(kind, address, key, value)
  if value == '' then
    call('HDEL', hash_of(kind, address), key)
  else
    call('HSET', hash_of(kind, address), key, value)
  end
  return kind == 'parties' -- a call's state, with its keys, goes to no other node
end

local function prune_deletions(now)
  local old = call('ZRANGEBYSCORE', DELETED, '-inf', decimal(now - KEEP_S * 1000),
                   'WITHSCORES', 'LIMIT', 0, PRUNE_AT_ONCE)
  for i = 1, #old, 2 do
    local kind, key = string.match(old[i], '^(%S*) ?(.*)$')
    call('HDEL', prefix .. kind, key)
    call('ZREM', DELETED, old[i])
  end
  if #old > 0 then
    call('HSET', INFO, 'pruned', old[#old])
  end
end

local function silence_leases(now, timeout_ms)
  local leases = call('HGETALL', LEASES)
  for i = 1, #leases, 2 do
    local term, heard, state = parse_lease(leases[i + 1])
    if state ~= 'silent' and now - heard > timeout_ms then
      set_lease(leases[i], term, heard, 'silent')
      uncount_calls(leases[i])
    end
  end
end

-- A term is a run, so a later claim has the higher one. A lower one means that Redis lost data.
local function judge_claim(address, claim, term)
  local stored, _, state = lease_of(address)
  if claim == 'keep' then
    if stored > term then
      return 'lost'
    end
    return stored == term and state == 'held' and 'kept' or 'renewed'
  end
  return (claim == 'seize' or claim == 'queue' and state ~= 'held') and 'taken' or 'none'
end

local operations = {}

function operations.hello()
  if (call('HGET', INFO, 'format') or decimal(FORMAT)) ~= decimal(FORMAT) then
    return redis.error_reply('FORMAT the data is from a newer mcpttd, and was left as it is')
  end
  return 1
end

-- Returns 0, and writes nothing, if the lease is not the sender's.
function operations.write(sender, address, term, records)
  local stored, _, state = lease_of(address)
  if term ~= '0' and (stored ~= tonumber(term) or state ~= 'held') then
    return 0
  end
  local now, shared, at = decimal(now_ms()), {}, 1
  while at <= #records do
    local kind, key, version, len, start = struct.unpack('ssss', records, at)
    local after = start + tonumber(len)
    local value = string.sub(records, start, after - 1)
    local is_published
    if kind == 'node_messages' then
      is_published = value ~= ''
    elseif is_of_address(kind) then
      is_published = write_own(kind, address, key, value)
    else
      is_published = write_shared(kind, key, version, value, now)
    end
    if is_published then
      shared[#shared + 1] = string.sub(records, at, after - 1)
    end
    at = after
  end
  if #shared > 0 then
    publish(sender, shared)
  end
  if term ~= '0' then
    call('EXPIRE', hash_of('calls', address), KEEP_S)
  end
  return 1
end

function operations.beat(address, claim, term, timeout_ms, known_run, first_run, wants_run)
  local now = now_ms()
  local verdict = judge_claim(address, claim, tonumber(term))
  local last_run = math.max(tonumber(call('HGET', INFO, 'last_run')) or 0, tonumber(known_run))
  local run = 0

  if verdict == 'taken' or wants_run == '1' then
    run = last_run > 0 and last_run + 1 or tonumber(first_run)
    last_run = run
  end
  allow_beyond_maxmemory()
  call('HSETNX', INFO, 'format', FORMAT)
  call('HSET', INFO, 'last_run', decimal(last_run))
  call('HSETNX', INFO, 'created', decimal(now))
  if verdict ~= 'none' and verdict ~= 'lost' then
    set_lease(address, verdict == 'taken' and run or tonumber(term), now, 'held')
    call('EXPIRE', hash_of('calls', address), KEEP_S)
  end
  silence_leases(now, tonumber(timeout_ms))
  prune_deletions(now)

  local info = call('HMGET', INFO, 'created', 'pruned')
  return { verdict, run, last_run, now, tonumber(info[1]) or 0, tonumber(info[2]) or 0 }
end

-- The holder adopts or deletes the stored calls next. Meanwhile their claims on groups must hold.
function operations.recount(address, term)
  if lease_of(address) == tonumber(term) then
    uncount_calls(address, true)
  end
  return 1
end

function operations.release(address, term)
  if lease_of(address) == tonumber(term) then
    allow_beyond_maxmemory()
    set_lease(address, tonumber(term), now_ms(), 'released')
    publish('', {})
  end
  return 1
end

function operations.addresses()
  return call('HKEYS', LEASES)
end

function operations.scan(kind, address, cursor)
  local page = call('HSCAN', hash_of(kind, address), cursor, 'COUNT', SCAN_COUNT)
  local records = {}
  for i = 1, #page[2], 2 do
    local version, value = '0', page[2][i + 1]
    if not is_of_address(kind) then
      version, value = split(value)
    end
    records[#records + 1] = encode(kind, page[2][i], version, value)
  end
  return { page[1], table.concat(records) }
end

return operations[ARGV[2]](unpack(ARGV, 3))
