// node bare-messages.mjs send|recv KEY COUNT: only the calls that streaming needs, with no input or
// output. They block where ipckit tries first without waiting, so this is a guide and not a floor.
import assert from 'node:assert/strict';
import { bareCall } from './bare-ffi.mjs';

const [side, key, count] = process.argv.slice(2);
const BODY = 63;
const queue = bareCall('msgget', [Number(key), 0], 'I32')();
const message = bareCall('calloc', [1, 8 + BODY])();
// The type, 1.
bareCall('memset', [message, 1, 1])();

const move =
  side === 'send'
    ? bareCall('msgsnd', [queue, message, BODY, 0], 'I32')
    : bareCall('msgrcv', [queue, message, BODY, 0, 0]);
for (let left = Number(count); left > 0; left--) assert.ok(move() >= 0);
