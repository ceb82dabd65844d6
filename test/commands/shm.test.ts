import { readFileSync, statSync, symlinkSync, truncateSync, writeFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { ipckit, ok } from '../support/in-process';
import { needing } from '../support/needs';
import {
  bash,
  failure,
  holder,
  IPCKIT,
  mount,
  onTerminal,
  output,
  peer,
  python,
  read,
  run,
  scratch,
  startIpckit,
  sysctl,
} from '../support/run';
import fc from 'fast-check';

const sysvResident = () => Number(read('/proc/sysvipc/shm').trim().split(/\s+/).at(-2));

describe.each([
  {
    ref: 'shm:0',
    open: (size) =>
      `m = (ct.c_char * ${size}).from_address(attach(shmget(5, ${size}, 0o600 | NORESERVE)))`,
    resident: sysvResident,
  },
  {
    ref: 'shm:/m',
    open: (size) => `m = mmap.mmap(shm_open("/m", ${size}), 0)`,
    resident: () => statSync('/dev/shm/m').blocks * 512,
  },
])('$ref', ({ ref, open, resident }) => {
  test('bytes pass in both directions', () => {
    peer(`${open(10)}; m[0:3] = b'\\xff\\0a'`);
    expect(ipckit(`shm cat ${ref}`).bytes.toString('hex')).toBe('ff006100000000000000');
    expect(ok(`shm cat ${ref} --offset 2 --length 1`)).toBe('a');
    ok(`shm write ${ref} hi --offset 3`);
    ok(`shm write ${ref} --offset 8 --hex`, { input: 'fe FD\r\n' });
    expect(peer(`${open(10)}; out(m[:].hex())`)).toBe('ff00616869000000fefd');
  });

  test('input that does not fit changes nothing', () => {
    const file = `${scratch()}/large`;
    writeFileSync(file, Buffer.alloc(5_000_001, 1));
    peer(open(5_000_000));
    for (const script of [
      `ipckit shm write ${ref} < ${file}`,
      `yes | ipckit shm write ${ref}`,
      `ipckit shm write ${ref} ab --offset 4999999`,
    ]) {
      expect(bash(script)).toMatchObject(failure(1, 'does not fit'));
    }
    expect(ipckit(`shm cat ${ref} --offset 5000001`)).toMatchObject(failure(1, '--offset'));
    expect(resident()).toBe(0);
  });

  test('large input round-trips from a file and from a pipe, at odd offsets', () => {
    const file = `${scratch()}/random`;
    output(bash(`head -c 9000001 /dev/urandom > ${file}`));
    peer(open(18_000_007));
    output(
      bash(
        `ipckit shm write ${ref} --offset 5 < ${file} && cat ${file} | ipckit shm write ${ref} --offset 9000006`,
      ),
    );
    expect(bash(`ipckit shm cat ${ref} --offset 5 | cmp - <(cat ${file} ${file})`)).toMatchObject({
      status: 0,
      stderr: '',
    });
  });

  needing('/usr/bin/time')(
    'a sparse segment past 4 GiB streams in bounded memory and stays sparse',
    () => {
      const size = 2 ** 32 + 100_000;
      peer(`${open(size)}; m[4097:4098] = b'a'`);
      ok(`shm write ${ref} far --offset ${2 ** 32 + 4095}`);
      expect(peer(`${open(size)}; out(m[2 ** 32 + 4095:2 ** 32 + 4098].decode())`)).toBe('far');
      const before = resident();
      const { stdout, stderr } = bash(`/usr/bin/time -f %M ipckit shm cat ${ref} | wc -c`);
      expect(Number(stdout)).toBe(size);
      expect(Number(stderr)).toBeLessThan(150_000);
      expect(ok(`shm cat ${ref} --offset 4G --hex`)).toMatch(/^100000000 .*\n\*\n.*f\|\n.*\|ar/);
      expect(ipckit(`shm cat ${ref} --offset 4095 --length 4`).stdout).toBe('\0\0a\0');
      expect(resident()).toBe(before);
    },
  );

  test('a terminal gets no control characters, and sees progress', () => {
    peer(`${open(2 ** 22 * 3)}; m[0:4] = b'\\x1b[2J'`);
    expect(onTerminal(`ipckit shm cat ${ref} --length 5`).stdout).toBe('\\x1b[2J\\x00');
    expect(
      onTerminal(`ipckit shm cat ${ref} | (head -c 1; sleep 0.3; cat) > /dev/null`).stdout,
    ).toMatch(/read .* of 12M \(\d+%\)/);
  });
});

test('without privileges, a sparse System V segment reads the same and stays sparse', () => {
  peer(
    'a = attach(shmget(5, 9_000_001))\nfor at in (0, 4095, 4096, 524287, 3_000_000, 9_000_000): ct.memset(a + at, 7, 1)',
  );
  const before = sysvResident();
  for (const range of [
    '',
    '--offset 4095 --length 2',
    '--offset 5000 --length 3M',
    '--offset 8M',
  ]) {
    const unprivileged = `setpriv --bounding-set=-all ipckit shm cat 0 ${range}`;
    expect(bash(`cmp <(${unprivileged}) <(ipckit shm cat 0 ${range})`)).toEqual({
      status: 0,
      stdout: '',
      stderr: '',
    });
  }
  expect(output(bash('setpriv --bounding-set=-all ipckit shm cat 0 | tr -d "\\0" | wc -c'))).toBe(
    '6',
  );
  expect(sysvResident()).toBe(before);
});

needing('hexdump')('--hex is hexdump -C', () => {
  const run16 = fc.tuple(fc.nat(255), fc.nat(70)).map(([byte, count]) => Buffer.alloc(count, byte));
  const samples = fc.sample(
    fc.array(run16, { maxLength: 8 }).map((runs) => Buffer.concat(runs)),
    25,
  );
  for (const bytes of [...samples, Buffer.alloc(600_001), Buffer.alloc(0)]) {
    writeFileSync('/dev/shm/m', bytes);
    const offset = Math.floor(bytes.length / 7);
    expect(ipckit(`shm cat /m --hex --offset ${offset}`)).toEqual(
      run(['hexdump', '-C', '-s', offset, '/dev/shm/m']),
    );
  }
});

test('a POSIX segment that shrinks while being read is an error, not SIGBUS', async () => {
  peer('shm_open("/m", 1 << 28)');
  const job = startIpckit('shm cat /m');
  job.child.stdout.once('data', () => truncateSync('/dev/shm/m', 0));
  expect(await job.done).toMatchObject(failure(1, 'shrank'));
});

test('a write that /dev/shm has no room for changes nothing', () => {
  mount('tmpfs', '/dev/shm', 'size=8k');
  peer('shm_open("/m", 65536)');
  expect(ipckit('shm write /m', { input: 'x'.repeat(65536) })).toMatchObject(
    failure(1, 'too full'),
  );
  expect(readFileSync('/dev/shm/m').includes('x')).toBe(false);
});

test('reading never destroys a segment under kernel.shm_rmid_forced', async () => {
  sysctl('kernel.shm_rmid_forced', 1);
  await holder('out(shmget())');
  expect(ipckit('shm cat 0')).toMatchObject(failure(1, 'shm_rmid_forced'));
  expect(run(['ipcs', '-m']).stdout).toContain('0x');
});

test('links and FIFOs are not segments', () => {
  const secret = `${scratch()}/secret`;
  writeFileSync(secret, 'secret');
  symlinkSync(secret, '/dev/shm/link');
  output(run(['mkfifo', '/dev/shm/fifo']));
  for (const line of [
    'shm cat /link',
    'shm write /link x',
    'shm cat /fifo',
    'set shm:/link --mode 777',
    'shm create /link --size 1 --exist-ok',
  ]) {
    expect(ipckit(line)).toMatchObject(failure(4, 'not a regular file'));
  }
  expect(read(secret)).toBe('secret');
});

test('offsets may be given in hex, as a dump prints them', () => {
  peer('shmget()');
  ok('shm write 0 --offset 0x1F hello');
  expect(ok('shm cat 0 --offset 32 --length 0X3')).toBe('ell');
  expect(ipckit('shm cat 0 --offset 0x20000000000000')).toMatchObject(failure(2, 'too large'));
});

test('an unprivileged cat gives the same bytes where a sandbox forbids process_vm_readv', () => {
  const bytes = Buffer.from(Uint32Array.from({ length: 800_000 }, (_, index) => index).buffer);
  peer(`ct.memmove(attach(shmget(0, ${bytes.length})), sys.stdin.buffer.read(), ${bytes.length})`, {
    input: bytes,
  });
  const cat = ['setpriv', '--bounding-set=-all', IPCKIT, 'shm', 'cat', 0, '--offset', 4099];
  const sandbox = python(`
import struct
number = ${process.arch === 'x64' ? 310 : 270}
# Load the call's number; fail that one with EPERM, and allow the rest.
steps = [(0x20, 0, 0, 0), (0x15, 0, 1, number), (6, 0, 0, 0x50001), (6, 0, 0, 0x7fff0000)]
code = ct.create_string_buffer(b''.join(struct.pack('HBBI', *step) for step in steps))
check(libc.prctl(22, 2, struct.pack('HP', len(steps), ct.addressof(code)), 0, 0))
assert libc.process_vm_readv(os.getpid(), None, 0, None, 0, 0) == -1
os.execvp(sys.argv[1], sys.argv[1:])`);
  for (const command of [cat, [...sandbox, ...cat]]) {
    const result = run(command);
    expect([result.status, result.stderr]).toEqual([0, '']);
    expect(result.bytes.equals(bytes.subarray(4099))).toBe(true);
  }
});
