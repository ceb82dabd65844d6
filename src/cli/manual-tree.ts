// The whole tree of commands as manuals, for help, man pages and completions.
import { EXIT_MEANINGS, type Registry } from './declaration';
import { GLOBAL_OPTIONS, HELP_OPTION, withHelp } from './global-options';
import { definitions, helpText } from './help';
import { lastWord, type Manual, type ManualTree } from './manual';

const ROOT: Manual = {
  name: '',
  summary: 'List, use and safely clean up System V and POSIX IPC objects',
  usage: ['[options] <command> [arguments]'],
  description: [
    'An object is a message queue (msg), a semaphore or set of them (sem), or a shared memory ' +
      'segment (shm). A System V object is named by its id (32769) or key (0x1235, key:4661, ' +
      'ftok:PATH:PROJ), and a POSIX object by its name (/jobs). With the kind in front, as in ' +
      'msg:32769 or sem:/lock, that is a ref. Every ref that is printed can be passed back.',
    'Sizes are like 4096, 64K, 1.5GiB or 2MB; K and KiB are 1024, and KB is 1000. Durations are ' +
      'like 500ms, 30s, 1h30m or 7d, and a bare number is seconds. Modes are octal.',
  ],
  options: GLOBAL_OPTIONS,
  examples: [
    ['ipckit ls -o +state', 'What exists, and whether it is in use'],
    ['ipckit clean --dry-run', 'What has leaked'],
    ['ipckit msg send --help', 'Help for one command'],
  ],
  exits: EXIT_MEANINGS,
};

function group(name: string, summary: string, children: Manual[]): ManualTree {
  return {
    name,
    summary,
    usage: ['<command> [arguments]'],
    description: [],
    options: HELP_OPTION,
    examples: children.flatMap(({ examples }) => examples.slice(0, 1)),
    exits: Object.fromEntries(children.flatMap(({ exits }) => Object.entries(exits))),
    children,
  };
}

export async function manualTree(registry: Registry): Promise<ManualTree> {
  const commands = await Promise.all(
    Object.values(registry.commands).map(async (load) => withHelp((await load()).default)),
  );
  const tools = await Promise.all(
    Object.values(registry.tools).map(async (load) => (await load()).manual),
  );
  const firstWords = new Set(commands.map(({ name }) => name.split(' ')[0] ?? ''));
  const children = Array.from(firstWords).map(
    (word) =>
      commands.find(({ name }) => name === word) ??
      group(
        word,
        registry.groups[word] ?? '',
        commands.filter(({ name }) => name.startsWith(`${word} `)),
      ),
  );
  return { ...ROOT, children: [...children, ...tools] };
}

function helpFor(manual: ManualTree): string {
  const children = (manual.children ?? []).map((child): [string, string] => [
    lastWord(child),
    child.summary,
  ]);
  return helpText(`ipckit ${manual.name}`.trim(), manual, definitions('Commands', children));
}

/** The help of the program, or of one group. */
export async function overview(registry: Registry, groupName?: string): Promise<string> {
  const tree = await manualTree(registry);
  return helpFor(tree.children?.find(({ name }) => name === groupName) ?? tree);
}
