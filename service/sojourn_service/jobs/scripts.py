"""The Lua scripts that change a job, each of them atomically.

Their keys are the job's record, items and results, PARTS and ENDED. Their first argument is the job's id.

A full Redis refuses a transaction outright, but lets a script go on once it has made a write that takes no memory.
The scripts that free memory or keep the books begin with such a write, and the one that saves results does not.
"""

_JOB = """
local job = redis.call('HMGET', KEYS[1], 'status', 'total', 'part_size', 'retention', 'fingerprint')
local function close_parts()
    for part = 0, math.ceil(job[2] / job[3]) - 1 do redis.call('ZREM', KEYS[4], ARGV[1] .. '-' .. part) end
end
"""
_UNFINISHED = f"""{_JOB}
if job[1] ~= 'queued' and job[1] ~= 'running' then return 0 end
local now = tonumber(redis.call('TIME')[1])
local function finish(status)
    close_parts()
    redis.call('HSET', KEYS[1], 'status', status, 'ended', now)
    redis.call('ZADD', KEYS[5], now + job[4], ARGV[1])
end
"""

CANCEL = f"""{_UNFINISHED}
finish('cancelled')
if ARGV[2] then redis.call('HSET', KEYS[1], 'stopped_for', ARGV[2]) end
return 1
"""

# A job that was deleted may have come back under the same id with other items, hence the fingerprint.
SAVE = f"""{_UNFINISHED}
if job[5] ~= ARGV[2] then return 0 end
redis.call('HSET', KEYS[1], 'status', 'running')
for i = 3, #ARGV, 3 do
    if redis.call('HSETNX', KEYS[3], ARGV[i], ARGV[i + 1]) == 1 then
        redis.call('HINCRBY', KEYS[1], 'completed', 1)
        redis.call('HINCRBY', KEYS[1], 'failed', ARGV[i + 2])
        redis.call('HINCRBY', KEYS[1], 'result_bytes', #ARGV[i + 1])
    end
end
redis.call('HDEL', KEYS[1], 'no_room_until')
if redis.call('HLEN', KEYS[3]) < tonumber(job[2]) then return 1 end
finish('finished')
redis.call('UNLINK', KEYS[2])
return 0
"""

NOTE = f"""{_UNFINISHED}
redis.call('ZREM', KEYS[5], ARGV[1])
return redis.call(ARGV[2], KEYS[1], ARGV[3], ARGV[4])
"""

UNSAVE = """
if redis.call('HDEL', KEYS[3], ARGV[2]) == 0 then return end
redis.call('HINCRBY', KEYS[1], 'completed', -1)
redis.call('HINCRBY', KEYS[1], 'failed', ARGV[3])
"""

SHORTEN_ITEMS = """
if redis.call('DEL', KEYS[2]) == 0 then return end
for i = 2, #ARGV do redis.call('RPUSH', KEYS[2], ARGV[i]) end
"""

DELETE = f"""{_JOB}
if job[2] then close_parts() end
redis.call('ZREM', KEYS[5], ARGV[1])
redis.call('DEL', KEYS[1], KEYS[2], KEYS[3])
"""

EXPIRE = """
if redis.call('ZREM', KEYS[5], ARGV[1]) == 1 then redis.call('UNLINK', KEYS[1], KEYS[2], KEYS[3]) end
"""

EVEN_IF_FULL = """
redis.call('DEL', KEYS[2])
return redis.call(ARGV[1], KEYS[1], unpack(ARGV, 2))
"""
"""Unlike the others, this takes any key and an unused one, and a command for the first that adds next to nothing."""
