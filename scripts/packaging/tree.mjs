// Lays out the files of a package, as they go under a prefix such as /usr.
import { execFileSync } from 'node:child_process';
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { bunLauncher } from '../launchers.mjs';
import { licenceFiles } from './licences.mjs';
import { compileProgram } from './program.mjs';

const PLATFORM = `linux-${process.arch}-gnu`;
const ADDON = `node_modules/@yuuang/ffi-rs-${PLATFORM}/ffi-rs.${PLATFORM}.node`;
const COMPLETIONS = {
  bash: 'share/bash-completion/completions/ipckit',
  zsh: 'share/zsh/vendor-completions/_ipckit',
  fish: 'share/fish/vendor_completions.d/ipckit.fish',
};

export function layOut(top, work) {
  function put(path, contents, mode = 0o644) {
    mkdirSync(dirname(`${top}/${path}`), { recursive: true });
    writeFileSync(`${top}/${path}`, contents, { mode });
  }
  put('bin/ipckit', bunLauncher(), 0o755);
  // Inside the executable, Bun would unpack it into the temporary folder to load it.
  put('lib/ipckit/ffi-rs.node', readFileSync(ADDON));
  compileProgram(`${top}/lib/ipckit/ipckit`, work);

  for (const page of readdirSync('man')) put(`share/man/man1/${page}`, readFileSync(`man/${page}`));
  for (const [shell, path] of Object.entries(COMPLETIONS))
    put(path, execFileSync(`${top}/bin/ipckit`, ['completion', shell]));
  const pages = readdirSync('docs', { recursive: true }).filter((name) => /\.\w+$/.test(name));
  for (const path of ['README.md', ...pages.map((name) => `docs/${name}`)])
    put(`share/doc/ipckit/${path}`, readFileSync(path));
  for (const [path, text] of Object.entries(licenceFiles(ADDON)))
    put(`share/doc/ipckit/${path}`, text);
}
