// Lays out the files of a package, as they go under a prefix such as /usr.
import { execFileSync } from 'node:child_process';
import { mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { dirname, extname } from 'node:path';
import { bunLauncher } from '../launchers.mjs';
import { licenceFiles } from './licences.mjs';
import { compileProgram } from './program.mjs';

const COMPLETIONS = {
  bash: 'share/bash-completion/completions/ipckit',
  zsh: 'share/zsh/vendor-completions/_ipckit',
  fish: 'share/fish/vendor_completions.d/ipckit.fish',
};

export function putFile(path, contents, mode = 0o644) {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, contents, { mode });
}

/** The paths of the files below a folder, from that folder and in order. */
export const filesIn = (folder) =>
  readdirSync(folder, { recursive: true })
    .filter((path) => statSync(`${folder}/${path}`).isFile())
    .sort();

/** `compiler` is the Bun that runs here, and `runtime` is the one that goes into the package. */
export function layOut(top, { compiler, runtime, work }) {
  const put = (path, ...rest) => putFile(`${top}/${path}`, ...rest);
  function copy(from, to, isWanted = () => true) {
    for (const file of filesIn(from).filter(isWanted))
      put(`${to}/${file}`, readFileSync(`${from}/${file}`));
  }
  put('bin/ipckit', bunLauncher(), 0o755);
  mkdirSync(`${top}/lib/ipckit`, { recursive: true });
  compileProgram(`${top}/lib/ipckit/ipckit`, { compiler, runtime, work });
  copy('deploy', 'lib/systemd/system', (file) => ['.service', '.timer'].includes(extname(file)));

  copy('man', 'share/man/man1');
  for (const [shell, path] of Object.entries(COMPLETIONS))
    put(path, execFileSync(process.execPath, ['dist/main.js', 'completion', shell]));
  put('share/doc/ipckit/README.md', readFileSync('README.md'));
  copy('docs', 'share/doc/ipckit/docs');
  copy('deploy', 'share/doc/ipckit/deploy');
  for (const [path, text] of Object.entries(licenceFiles(runtime)))
    put(`share/doc/ipckit/${path}`, text);
}
