import { existsSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { ipckit } from '../support/in-process';
import { named } from '../support/named';
import { needing } from '../support/needs';
import { failure, holder, peer } from '../support/run';
import { terminal } from '../support/tmux';

const SHELLS = {
  bash: ['bash --norc', 'source <(ipckit completion bash)'],
  zsh: ['zsh -f', 'autoload compinit; compinit -u -D; source <(ipckit completion zsh)'],
  fish: ['fish --no-config', 'set fish_autosuggestion_enabled 0; ipckit completion fish | source'],
};

const CASES = [
  ['ipckit cle', 'ipckit clean'],
  ['ipckit msg rec', 'ipckit msg recv'],
  ['ipckit --color=auto clean --include-n', 'ipckit --color=auto clean --include-nonempty'],
  ['ipckit stat --n', 'ipckit stat --ns'],
  ['ipckit ls --format cs', 'ipckit ls --format csv'],
  ['ipckit ls -o ref,progr', 'ipckit ls -o ref,program'],
  ['ipckit ls -o +reas', 'ipckit ls -o \\\\?\\+reason'],
  ['ipckit ls --state=orp', 'ipckit ls --state=orphaned'],
  ['ipckit ipcrm --queue-k', 'ipckit ipcrm --queue-key'],
  ['ipckit stat msg:0 sem:/l', 'ipckit stat msg:0 sem:/lock'],
  ['ipckit sem wait --timeout 1 /l', 'ipckit sem wait --timeout 1 /lock'],
  ['ipckit msg send ', 'ipckit msg send msg:0'],
  ['ipckit shm cat sh', 'ipckit shm cat shm:/%24%28touch%20pwned%29'],
  ['ipckit clean --since /etc/hostn', 'ipckit clean --since /etc/hostname'],
];

for (const [shell, [command, setup]] of Object.entries(SHELLS)) {
  needing('tmux', shell)(`${shell} completes commands, options, values and live refs`, async () => {
    peer('msgget(); sem_open("/lock")');
    writeFileSync('/dev/shm/$(touch pwned)', '');
    const term = terminal(`cd && exec ${command}`, { width: 120 });
    term.type(`${setup}; echo READY''NOW\n`);
    await term.shows(/READYNOW/);
    const { pid } = await holder('shm_open("/theirs"); out()', named('web'));
    const inContainer = [`ipckit --ns ${pid} stat `, `ipckit stat --ns ${pid} `].map((typed) => [
      typed,
      `${typed}shm:/theirs`,
    ]);
    for (const [typed, completed] of [...CASES, ...inContainer]) {
      term.type(`${typed}\t`);
      await term.shows(new RegExp(`${completed.replaceAll('%', '\\\\?%')}=?$`));
      term.press('C-u', 'C-l');
    }
    expect(existsSync(`${term.tmux('display', '-p', '#{pane_current_path}')}/pwned`)).toBe(false);
  });
}

test('a mistyped command, flag or shell gets a suggestion', () => {
  expect(ipckit('claen')).toMatchObject(failure(2, 'did you mean clean?'));
  expect(ipckit('sem wiat 0')).toMatchObject(failure(2, 'did you mean wait?'));
  expect(ipckit('clean --dryrun')).toMatchObject(failure(2, 'did you mean --dry-run?'));
  expect(ipckit('completion csh')).toMatchObject(failure(2, 'bash, zsh, fish'));
});
