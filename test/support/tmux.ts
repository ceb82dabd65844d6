import { onTestFinished } from 'vitest';
import { output, run, scratch, until } from './run';

/** A real terminal with `command` running in it. */
export function terminal(command, { width = 80, height = 24 } = {}) {
  const home = scratch();
  const env = { HOME: home, LC_ALL: 'C.UTF-8', PS1: '$ ', SHELL: '/bin/sh' };
  const tmux = (...args) =>
    output(run(['tmux', '-u', '-f', '/dev/null', '-S', `${home}/socket`, ...args], { env }));
  tmux('new-session', '-d', '-x', width, '-y', height, command);
  const server = Number(tmux('display', '-p', '#{pid}'));
  onTestFinished(() => void process.kill(server));
  const screen = () => tmux('capture-pane', '-p');
  return {
    tmux,
    screen,
    type: (text) => tmux('send-keys', '-l', '--', text),
    press: (...keys) => tmux('send-keys', ...keys),
    async shows(pattern) {
      try {
        await until(() => pattern.test(screen()), 500);
      } catch {
        throw new Error(`${pattern} never appeared on:\n${screen()}`);
      }
    },
  };
}
