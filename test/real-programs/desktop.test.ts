// Sound and display servers, with a client each.
import { expect } from 'vitest';
import { ipckit } from '../support/run';
import { tryPrograms } from './harness';

tryPrograms([
  {
    title: 'JACK',
    program: 'jack',
    needs: ['jackd', 'jack_metro'],
    env: { JACK_NO_AUDIO_RESERVATION: '1', JACK_NO_START_SERVER: '1' },
    async start(site) {
      site.launch('jackd --no-realtime --timeout 10000 -d dummy --period 4096');
      await site.waitFor('jack_lsp');
      site.launch('jack_metro --bpm 90');
      await site.waitFor('jack_lsp | grep metro');
      site.sh('jack_property --set --port system:playback_1 side left');
    },
    async works(site) {
      await site.waitFor('jack_connect metro:90_bpm system:playback_1');
      expect(site.sh('jack_lsp --connections system:playback_1')).toContain('metro:90_bpm');
      expect(site.sh('jack_property --list')).toContain('left');
    },
  },
  {
    title: 'PulseAudio',
    program: 'pulseaudio',
    needs: ['pulseaudio', 'pactl'],
    env: { PULSE_SERVER: 'unix:/run/pulse.socket' },
    async start(site) {
      site.launch(`pulseaudio -n --enable-memfd=no --exit-idle-time=-1 --use-pid-file=no \\
        --realtime=no --high-priority=no -L module-null-sink \\
        -L 'module-native-protocol-unix socket=/run/pulse.socket'`);
      await site.waitFor('pactl info');
    },
    works: (site) =>
      expect(site.sh('parec --latency-msec=20 -d null.monitor | head -c 4096 | wc -c')).toBe(
        '4096',
      ),
  },
  {
    title: 'Xvfb',
    needs: ['Xvfb', 'x11perf', 'xwd'],
    env: { DISPLAY: ':42' },
    prepare: (site) => site.cover('/var/lib/xkb'),
    // It listens only on an abstract socket, which belongs to the test's network.
    async start(site) {
      site.launch('Xvfb :42 -shmem -screen 0 640x640x24 -noreset -nolock -nolisten unix');
      await site.waitFor('xwd -root -silent -out /dev/null');
    },
    works(site) {
      expect(site.sh('x11perf -repeat 1 -reps 1 -shmput10')).toContain('ShmPutImage');
      const screen = ipckit(`shm cat shm:${/shmid (\d+)/.exec(site.log())[1]}`).bytes;
      expect(screen.length).toBeGreaterThan(640 * 640 * 4);
    },
  },
]);
