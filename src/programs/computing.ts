// Parallel computing and robotics.
import type { KnownProgram } from './known-program';

export const COMPUTING: KnownProgram[] = [
  {
    name: 'openmpi',
    source: 'observed',
    // Each rank keeps its segments mapped.
    signatures: [{ kind: 'shm', name: /^\/(vader_segment|sm_segment|osc_sm|osc_rdma)\..+\.\d+$/ }],
    code: /^(mca_s?shmem_|libopen-pal)/,
    touchesOnlyItsOwn: true,
  },
  {
    name: 'ucx',
    source: 'observed',
    signatures: [{ kind: 'shm', name: /^\/ucx_shm_posix_[\da-f]+$/ }],
    code: /^libuc[mst][.-]/,
    touchesOnlyItsOwn: true,
  },
  {
    name: 'psm',
    source: 'observed',
    signatures: [{ name: /^\/psm2?_(shm\.[\da-f-]{18,}|hfi_affinity_shm(_rw_mutex)?\.\d+)$/ }],
    code: /^libpsm(2|_infinipath)[.-]/,
    touchesOnlyItsOwn: true,
  },
  {
    name: 'openmp',
    source: 'observed',
    // How LLVM's and Intel's runtime finds a second copy of itself in a process.
    signatures: [{ kind: 'shm', name: /^\/__KMP_REGISTERED_LIB_\d+(_\d+)?$/ }],
    code: /^libi?omp5?[.-]/,
    touchesOnlyItsOwn: true,
  },
  {
    name: 'nccl',
    source: 'read',
    // A person could give a benchmark's results such a name.
    signatures: [{ kind: 'shm', name: /^\/nccl-[\w-]+$/ }],
  },
  {
    name: 'pytorch',
    source: 'observed',
    // A tensor on its way from a loader's worker is mapped by neither side. Its name has the
    // worker's PID, a random 32-bit number and a count.
    signatures: [{ kind: 'shm', name: /^\/torch_\d+_\d{5,10}(_\d+)?$/ }],
    processes: /^(torch_shm_manag|pt_)/,
    code: /^lib(torch|c10|shm\.)/,
  },
  {
    name: 'fastdds',
    source: 'observed',
    // A port's mutex is open only while a participant joins or leaves.
    signatures: [{ name: /^\/fast(rtps|dds)_(port\d+|[\da-f]{16})(_(el|sl|mutex))?$/ }],
    fixedNames: /^\/fast(rtps|dds)_port\d+/,
    code: /^libfast(rtps|dds)[.-]/,
  },
  {
    name: 'iceoryx',
    source: 'observed',
    signatures: [{ kind: 'shm', name: /^\/iceoryx_mgmt$/ }],
    fixedNames: /^\/iceoryx_mgmt$/,
    processes: /^iox-roudi$/,
    code: /^libiceoryx_/,
  },
];
