import { readdirSync } from 'node:fs';
import { expect } from 'vitest';
import { inCommandScope } from '../../src/base/command-scope';
import {
  createRingMap,
  createScratchMap,
  loadTracepointProgram,
  SharedArray,
} from '../../src/libc/bpf';
import { KERNEL_TYPES_PATH, readKernelTypes } from '../../src/procfs/btf';
import { Assembler } from '../../src/trace/assembler';
import { assembleProbe, SCRATCH_SIZE } from '../../src/trace/probe-program';
import { KNOWN_SLOTS } from '../../src/trace/probe-sysv';
import { explainProbeError } from '../../src/trace/requirements';
import { Tracer } from '../../src/trace/tracer';
import { needing } from '../support/needs';
import { peer, read } from '../support/run';

const asRoot = needing('other users', KERNEL_TYPES_PATH);

asRoot('one process can trace again and again, and keeps nothing in between', async () => {
  const traceOne = () =>
    inCommandScope(async () => {
      const tracer = new Tracer();
      const id = peer('out(semget())');
      tracer.stop();
      expect(tracer.read()).toMatchObject([{ event: 'create', ref: `sem:${id}` }]);
      expect(read('/proc/self/maps')).toContain('bpf-map');
    });
  await traceOne();
  const descriptors = readdirSync('/proc/self/fd').length;
  await traceOne();
  await traceOne();
  expect(readdirSync('/proc/self/fd')).toHaveLength(descriptors);
  expect(read('/proc/self/maps')).not.toContain('bpf-map');
});

asRoot("a program that the kernel rejects is reported in the verifier's words", async () => {
  const program = new Assembler();
  program.load('r0', 'r5', 0, 8);
  program.exit();
  const load = inCommandScope(async () => loadTracepointProgram(program.toBytes()));
  expect(await load.catch(explainProbeError)).toMatchObject({
    status: 1,
    message: expect.stringMatching(/^the kernel rejected the tracing program \(R5 !read_ok\)/),
  });
});

for (const architecture of ['x64', 'arm64']) {
  asRoot(`the verifier accepts the program for ${architecture}, even with no folders`, () =>
    inCommandScope(async () => {
      const real = readKernelTypes();
      // Only one architecture's registers are described here, and the program is never run.
      const types = {
        offsetOf: (struct, field) =>
          ['pt_regs', 'thread_info'].includes(struct) ? 0 : real.offsetOf(struct, field),
        sizeOf: (struct) => real.sizeOf(struct),
      };
      const maps = {
        ring: createRingMap(65536),
        scratch: createScratchMap(SCRATCH_SIZE),
        lost: new SharedArray(1).fd,
        known: new SharedArray(KNOWN_SLOTS).fd,
      };
      const settings = { architecture, types, maps, ipcNamespace: 1, pidNamespace: 1, folders: {} };
      const fd = loadTracepointProgram(assembleProbe(settings));
      expect(read(`/proc/self/fdinfo/${fd}`)).toContain('prog_id');
    }),
  );
}
