// Libraries that connect the processes of one job.
import { expect } from 'vitest';
import { tryPrograms } from './harness';

tryPrograms([
  {
    title: 'Open MPI',
    program: 'openmpi',
    needs: ['mpicc.openmpi', 'mpirun.openmpi'],
    files: {
      'ranks.c': `#include <mpi.h>
        #include <stdio.h>
        #include <unistd.h>
        static void share(void) {
          void *base;
          MPI_Win window;
          MPI_Win_allocate_shared(4096, 1, MPI_INFO_NULL, MPI_COMM_WORLD, &base, &window);
          MPI_Barrier(MPI_COMM_WORLD);
        }
        int main(void) {
          int rank, sum;
          MPI_Init(NULL, NULL);
          MPI_Comm_rank(MPI_COMM_WORLD, &rank);
          share();
          fclose(fopen("ready", "w"));
          while (access("go", F_OK)) usleep(50000);
          share();
          int part = 20 + rank;
          MPI_Reduce(&part, &sum, 1, MPI_INT, MPI_SUM, 0, MPI_COMM_WORLD);
          if (rank == 0) dprintf(fileno(fopen("result", "w")), "%d", sum);
          pause();
        }`,
    },
    prepare: (site) => site.sh('mpicc.openmpi ranks.c -o ranks'),
    async start(site) {
      site.launch('mpirun.openmpi --allow-run-as-root --oversubscribe --bind-to none -n 2 ./ranks');
      await site.waitFor('test -e ready');
    },
    works: async (site) => expect(await site.resume()).toBe('41'),
  },
  {
    title: 'Fast DDS',
    program: 'fastdds',
    needs: ['g++', '/usr/include/fastdds'],
    files: {
      'member.cpp': `#include <fastdds/rtps/RTPSDomain.h>
        #include <fastdds/rtps/participant/RTPSParticipantListener.h>
        #include <fastdds/rtps/transport/shared_mem/SharedMemTransportDescriptor.h>
        #include <iostream>
        #include <unistd.h>
        using namespace eprosima::fastrtps::rtps;
        struct Greeter : RTPSParticipantListener {
          void onParticipantDiscovery(RTPSParticipant *, ParticipantDiscoveryInfo &&other) override {
            std::cout << "met " + other.info.m_participantName.to_string() + "\\n" << std::flush;
          }
        } greeter;
        int main(int, char **arguments) {
          RTPSParticipantAttributes attributes;
          attributes.setName(arguments[1]);
          attributes.useBuiltinTransports = false;
          attributes.userTransports.push_back(
              std::make_shared<eprosima::fastdds::rtps::SharedMemTransportDescriptor>());
          if (!RTPSDomain::createParticipant(0, attributes, &greeter)) return 1;
          std::cout << "joined" << std::endl;
          for (;;) pause();
        }`,
    },
    prepare: (site) => site.sh('g++ member.cpp -o member -lfastrtps -lfastcdr -pthread'),
    async start(site) {
      site.launch('./member early');
      await site.waitFor('grep joined log');
    },
    async works(site) {
      site.launch('./member late');
      const met = await site.waitFor('grep -q "met early" log && grep "met late" log');
      expect(met).toContain('met late');
    },
  },
  {
    title: 'iceoryx',
    program: 'iceoryx',
    needs: ['iox-roudi', 'iox-introspection-client'],
    env: { TERM: 'xterm' },
    files: {
      'roudi.toml':
        '[general]\nversion = 1\n[[segment]]\n[[segment.mempool]]\nsize = 128\ncount = 16',
    },
    // Its sockets and locks have fixed paths in /tmp, where the site and the checkout are too.
    async start(site) {
      site.launch(
        `unshare --mount sh -c 'mount --no-canonicalize --bind . /tmp && exec iox-roudi -l debug -c /tmp/roudi.toml'`,
      );
      await site.waitFor('grep "ready for clients" log');
    },
    async works(site) {
      site.launch(
        `unshare --mount sh -c 'mount --no-canonicalize --bind . /tmp && exec iox-introspection-client --process'`,
      );
      // Its first screen may list only RouDi.
      expect(await site.waitFor('grep -ao "PID: .*introspection" log')).toContain('Process:');
    },
  },
  {
    title: 'LLVM OpenMP',
    program: 'openmp',
    needs: ['gcc', '/usr/lib/x86_64-linux-gnu/libomp.so.5'],
    files: {
      // The runtime closes its registration, and reads it again by name when the program ends.
      'threads.c': `#include <stdio.h>
        #include <unistd.h>
        int main(void) {
          int threads = 0;
          #pragma omp parallel num_threads(2) reduction(+ : threads)
          threads++;
          fclose(fopen("ready", "w"));
          while (access("go", F_OK)) usleep(50000);
          dprintf(fileno(fopen("result", "w")), "%d", threads);
        }`,
    },
    prepare: (site) =>
      site.sh('gcc -fopenmp -c threads.c && gcc threads.o -l:libomp.so.5 -o threads'),
    async start(site) {
      site.launch('./threads');
      await site.waitFor('test -e ready');
    },
    works: async (site) => expect(await site.resume()).toBe('2'),
  },
]);
