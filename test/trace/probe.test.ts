import { readdirSync } from 'node:fs';
import { expect } from 'vitest';
import { inCommandScope } from '../../src/base/command-scope';
import { createRingMap, loadTracepointProgram } from '../../src/libc/bpf';
import { KERNEL_TYPES_PATH, readKernelTypes } from '../../src/procfs/btf';
import { Assembler } from '../../src/trace/assembler';
import { createMaps } from '../../src/trace/probe';
import { assembleProgram } from '../../src/trace/probe-program';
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

const EVERYTHING = { withUses: true, allNamespaces: true };
const LEAST = { withUses: false, allNamespaces: false };

for (const architecture of ['x64', 'arm64']) {
  asRoot(`the verifier accepts the programs for ${architecture}, even with no folders`, () =>
    inCommandScope(async () => {
      const real = readKernelTypes();
      // Only one architecture's registers are described here, and the programs are never run.
      const types = {
        offsetOf: (struct, field) =>
          ['pt_regs', 'thread_info'].includes(struct) ? 0 : real.offsetOf(struct, field),
        sizeOf: (struct) => real.sizeOf(struct),
        has: (struct, field) => real.has(struct, field),
      };
      const { maps } = createMaps(createRingMap(65536));
      const settings = { architecture, types, maps, ipcNamespace: 1, pidNamespace: 1, folders: {} };
      for (const coverage of [LEAST, EVERYTHING]) {
        for (const name of ['sys_exit', 'sched_process_fork']) {
          const fd = loadTracepointProgram(assembleProgram(name, { ...settings, ...coverage }));
          expect(read(`/proc/self/fdinfo/${fd}`)).toContain('prog_id');
        }
      }
    }),
  );
}
