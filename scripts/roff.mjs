// Renders the tree of command manuals as man pages.

/** The date of the last change to the manual that a reader would notice. */
const DATE = '2026-12-20';

const pageName = ({ name }) => ['ipckit', ...name.split(' ').filter(Boolean)].join('-');

function escape(text) {
  return text
    .replaceAll('\\', '\\e')
    .replaceAll('-', '\\-')
    .replaceAll("'", '\\(aq')
    .replaceAll('~', '\\(ti')
    .replaceAll('"', '\\(dq')
    .replace(/^\./, '\\&.');
}

/** Source lines of at most 78 bytes, as mandoc likes them. */
function prose(text) {
  const lines = [];
  for (const word of text.split(' ').map(escape)) {
    if (lines.length > 0 && lines.at(-1).length + word.length < 78)
      lines.push(`${lines.pop()} ${word}`);
    else lines.push(word);
  }
  return lines;
}

const section = (title, lines) =>
  lines.length > 0 ? [`.SH ${title.toUpperCase()}`, ...lines] : [];
const terms = (entries) =>
  entries.flatMap(([term, meaning]) => ['.TP', `.B "${escape(term)}"`, ...prose(meaning)]);
const joined = (blocks, separator) =>
  blocks.flatMap((block, at) => (at ? [separator, ...block] : block));

function page(manual, parent, { version, usageLines }) {
  const command = `ipckit ${manual.name}`.trim();
  const { description, args = [], children = [], glossary } = manual;
  const related = [...(parent ? [parent] : []), ...children].map(
    (each) => `${escape(pageName(each))} (1)`,
  );
  return [
    `.TH ${pageName(manual).toUpperCase()} 1 ${DATE} "ipckit ${version}" "ipckit manual"`,
    ...section(
      'name',
      prose(`${pageName(manual)} - ${manual.summary[0].toLowerCase()}${manual.summary.slice(1)}`),
    ),
    ...section(
      'synopsis',
      joined(
        usageLines(manual).map((line) => [`.B ${command}`, ...prose(line)]),
        '.br',
      ),
    ),
    ...section('description', joined([`${manual.summary}.`, ...description].map(prose), '.PP')),
    ...section('commands', terms(children.map(({ name, summary }) => [name, summary]))),
    ...section('arguments', terms(args.map(({ name, help }) => [name, help]))),
    ...section(
      'options',
      terms(Object.values(manual.options).map(({ flags, help }) => [flags, help])),
    ),
    ...(glossary ? section(glossary.title, terms(glossary.entries)) : []),
    ...section('exit status', terms(Object.entries(manual.exits))),
    ...section(
      'examples',
      joined(
        manual.examples.map(([line, purpose]) => [
          ...prose(`${purpose}:`),
          '.PP',
          '.RS',
          '.EX',
          escape(line),
          '.EE',
          '.RE',
        ]),
        '.PP',
      ),
    ),
    ...section(
      'see also',
      related.map((name, at) => `.BR ${name}${at < related.length - 1 ? ',' : ''}`),
    ),
    '',
  ].join('\n');
}

/** The text of each page, by file name. */
export function manPages(manual, context, parent) {
  const own = { [`${pageName(manual)}.1`]: page(manual, parent, context) };
  return Object.assign(
    own,
    ...(manual.children ?? []).map((child) => manPages(child, context, manual)),
  );
}
