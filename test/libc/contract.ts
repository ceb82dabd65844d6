// What a back end must do. contract.test.ts bundles this and runs it on each runtime, where it
// prints the outcome of each clause. Node's own functions and the kernel play the other side.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { readdirSync, readFileSync, readlinkSync, readSync, writeSync } from 'node:fs';
import { constants } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { C } from '../../src/libc/abi';
import { replaceWorker, startCall } from '../../src/libc/blocking';
import { attempt, call, cString, prepare, Returns, strerror } from '../../src/libc/call';
import { openPipe } from '../../src/libc/channels';
import { nativeBuffer, view } from '../../src/libc/memory';

const { EBADF, EINVAL, ENOENT, ENOMSG } = constants.errno;
const { long } = Returns;

function printed(format, ...args) {
  const text = Buffer.alloc(200);
  return text.toString('latin1', 0, call('snprintf', [text, 200, cString(format), ...args]));
}

async function untilThreadSleepsIn(where) {
  const waits = (tid) => where.test(readFileSync(`/proc/self/task/${tid}/wchan`, 'utf8'));
  for (;;) {
    const tid = readdirSync('/proc/self/task').find(waits);
    if (tid) return tid;
    await sleep(2);
  }
}

function receiving() {
  const queue = call('msgget', [0, 0o600]);
  const { bytes, address } = nativeBuffer(64);
  return { queue, bytes, call: startCall('msgrcv', [queue, address, 56, 2n ** 62n + 1n, 0], true) };
}

const CALLS = {
  'errno belongs to the call that failed'() {
    assert.equal(attempt('close', [-1]), -EBADF);
    assert.equal(attempt('getpid', []), process.pid);
    assert.equal(attempt('shmat', [-1, 0, 0], long), -EINVAL);
    assert.equal(attempt('mq_unlink', [cString('/none')]), -ENOENT);
    assert.throws(() => call('close', [-1]), { code: 'EBADF', syscall: 'close' });
    assert.equal(strerror(ENOENT), 'No such file or directory');
  },
  'errno is right in a compiled loop, while the collector is busy'() {
    const args = [0, 0];
    const duplicate = prepare('dup2', args);
    const receive = prepare('msgrcv', [call('msgget', [0, 0o600]), 0, 0, 0, C.IPC_NOWAIT], long);
    const litter = [];
    for (let i = 0; i < 40_000; i++) {
      litter[i % 5000] = Array(50).fill(i);
      // The first failure comes only after the loop has been compiled.
      const fails = i > 20_000 && i % 2 === 1;
      args[0] = fails ? -1 : 0;
      assert.equal(duplicate(), fails ? -EBADF : 0);
      if (fails) assert.equal(receive(), -ENOMSG);
    }
  },
  'an argument keeps all 64 bits, and an int result its sign'() {
    const values = [-1, 2 ** 31, -(2 ** 53 - 1), 2n ** 63n - 1n, -(2n ** 63n)];
    assert.equal(printed('%ld %ld %ld %ld %ld', ...values), values.join(' '));
    assert.equal(printed('%lu', 2n ** 64n - 1n), '18446744073709551615');
    assert.equal(attempt('atoi', [cString('-7')]), -7);
    const args = [0];
    const absolute = prepare('labs', args, long);
    for (let i = 0; i < 40_000; i++) {
      args[0] = i < 30_000 ? -i : -(2 ** 53 - i);
      assert.equal(absolute(), Math.abs(args[0]));
    }
  },
  'a buffer is passed in place, from its own offset'() {
    const whole = Buffer.from('abcdefgh');
    call('memset', [whole.subarray(2), 46, 3], long);
    assert.equal(whole.toString(), 'ab...fgh');
    const { reader, writer } = openPipe();
    assert.equal(call('write', [writer, Buffer.alloc(0), 0], long), 0);
    assert.equal(call('write', [writer, whole.subarray(5), 3], long), 3);
    assert.equal(whole.toString('latin1', 0, readSync(reader, whole)), 'fgh');
  },
  'a view shares memory with C, both ways'() {
    const address = call('calloc', [1, 16], long);
    const bytes = view(address + 4, 8);
    bytes.write('abc');
    assert.equal(call('strlen', [address + 4], long), 3);
    call('memset', [address, 120, 6], long);
    assert.equal(bytes.toString('latin1'), 'xxc\0\0\0\0\0');
  },
  'a function that does not exist is an exception'() {
    assert.throws(() => attempt('no_such_function', []), /no_such_function/);
  },
  'signals that the caller had blocked are let through'() {
    assert.match(readFileSync('/proc/thread-self/status', 'utf8'), /^SigBlk:\s+0+$/m);
  },
};

const WAITS = {
  async 'a wait leaves the event loop free, and gives what came'() {
    const wait = receiving();
    await untilThreadSleepsIn(/msgrcv/);
    const message = Buffer.from('\x01\0\0\0\0\0\0\x40hello', 'latin1');
    call('msgsnd', [wait.queue, message, 5, 0]);
    assert.equal(await wait.call.result, 5);
    assert.deepEqual(wait.bytes.subarray(0, 13), message);
  },
  async 'a wait gives its own errno'() {
    const wait = receiving();
    await untilThreadSleepsIn(/msgrcv/);
    call('msgctl', [wait.queue, C.IPC_RMID, 0]);
    attempt('close', [-1]);
    await assert.rejects(wait.call.result, { code: 'EIDRM' });
  },
  async 'a wait can be interrupted at any moment, even in a call that would restart'() {
    const { reader, writer } = openPipe();
    const read = () => startCall('read', [reader, nativeBuffer(1).address, 1], true);
    for (const delay of [undefined, 0, 5]) {
      const wait = read();
      if (delay !== undefined) await sleep(delay);
      wait.interrupt();
      assert.equal(await wait.result, 'interrupted');
    }
    writeSync(writer, 'x');
    assert.equal(await read().result, 1);
  },
  async 'a signal is heard during a wait'() {
    const wait = receiving();
    process.once('SIGTERM', () => wait.call.interrupt());
    await untilThreadSleepsIn(/msgrcv/);
    spawn('/bin/sh', ['-c', `kill ${process.pid}`]);
    assert.equal(await wait.call.result, 'interrupted');
  },
  async 'a wait is in the IPC namespace of the main thread'() {
    const wait = receiving();
    const tid = await untilThreadSleepsIn(/msgrcv/);
    assert.equal(readlinkSync(`/proc/self/task/${tid}/ns/ipc`), readlinkSync('/proc/self/ns/ipc'));
    wait.call.interrupt();
    await wait.call.result;
  },
};

async function check(clauses, where = '') {
  for (const [name, clause] of Object.entries(clauses)) {
    const outcome = await Promise.resolve()
      .then(clause)
      .catch((error) => error.stack);
    writeSync(1, `${outcome ? 'not ok' : 'ok'}: ${name}${where}${outcome ? `\n${outcome}` : ''}\n`);
  }
}

async function main() {
  await check(CALLS);
  await check(WAITS);
  // On Node, the first thread and the later ones are of different kinds.
  call('unshare', [C.CLONE_NEWIPC]);
  replaceWorker();
  await check(WAITS, ', after a change of namespace');
  replaceWorker();
}

main().then(() => process.exit(0));
