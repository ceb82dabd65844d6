// The whole tree of commands as manuals, for help, man pages and completions.
import { wrap } from '../base/text';
import { EXIT_MEANINGS, type Registry } from './declaration';
import { GLOBAL_OPTIONS, HELP_OPTION, withHelp } from './global-options';
import { definitions, helpText, WIDTH } from './help';
import { lastWord, type Manual, type ManualTree } from './manual';

const ROOT: Manual = {
  name: '',
  summary: 'List, use and safely clean up System V and POSIX IPC objects',
  usage: ['[options] <command> [arguments]'],
  description: [
    'An object is a message queue (msg), a semaphore or set of them (sem), or a shared memory ' +
      'segment (shm). A System V object is named by its id (32769) or key (0x1235, key:4661, ' +
      'ftok:PATH:PROJ), and a POSIX object by its name (/jobs) or path (/dev/shm/cache). With the kind in front, as in ' +
      'msg:32769 or sem:/lock, that is a ref. Every ref that is printed can be passed back.',
    'Sizes are like 4096, 64K, 1.5GiB or 2MB; K and KiB are 1024, and KB is 1000. Durations are ' +
      'like 500ms, 30s, 10min, 1h30m or 7d, and a bare number is seconds. Modes are octal.',
  ],
  options: GLOBAL_OPTIONS,
  examples: [
    ['ipckit doctor', 'Find out why something is full or stuck'],
    ['ipckit ls -l', 'See what exists, and whether it is in use'],
    ['ipckit clean --all-users --dry-run', 'See what has leaked'],
    ['ipckit msg send --help', 'Get help for one command'],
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
    Object.values(registry.commands).map(async (load): Promise<ManualTree> => {
      const command = (await load()).default;
      return { ...withHelp(command), inherited: command.wraps ? {} : { ns: GLOBAL_OPTIONS.ns } };
    }),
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

const entriesOf = (manuals: Manual[]) =>
  manuals.map((each): [string, string] => [lastWord(each), each.summary]);

/** The help of the program, or of one group. */
export async function overview(registry: Registry, groupName?: string): Promise<string> {
  const tree = await manualTree(registry);
  const { children = [] } = tree;
  const chosen = children.find(({ name }) => name === groupName);
  if (chosen)
    return helpText(
      `ipckit ${chosen.name}`,
      chosen,
      definitions('Commands', entriesOf(chosen.children ?? [])),
    );
  const width = Math.max(...children.map(({ name }) => name.length));
  const sections = Object.entries(registry.jobs).flatMap(([job, names]) =>
    definitions(job, entriesOf(children.filter(({ name }) => names.includes(name))), width),
  );
  // The commands are what people come for, so they go before the longer text.
  const description = tree.description.map((text) => wrap(text, WIDTH).join('\n'));
  return helpText('ipckit', { ...tree, description: [] }, [
    `Commands:\n\n${sections.join('\n\n')}`,
    ...description,
  ]);
}
