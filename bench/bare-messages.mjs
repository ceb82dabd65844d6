// node bare-messages.mjs send|recv KEY COUNT: only the calls that streaming needs, with no input or
// output. This is the part of the time that no tuning of ipckit can remove.
import assert from 'node:assert/strict';
import { callRepeatedly } from './bare-ffi.mjs';

const [side, key, count] = process.argv.slice(2);
const BODY = 63;
const queue = callRepeatedly(1, 'msgget', Number(key), 0);
const message = callRepeatedly(1, 'calloc', 1, 8 + BODY);
// The type, 1.
callRepeatedly(1, 'memset', message, 1, 1);

if (side === 'send')
  assert.equal(callRepeatedly(Number(count), 'msgsnd', queue, message, BODY, 0), 0);
else assert.equal(callRepeatedly(Number(count), 'msgrcv', queue, message, BODY, 0, 0), BODY);
