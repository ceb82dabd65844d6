import { readdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { read, ROOT } from './support/run';

const SOURCES = readdirSync(`${ROOT}/src`, { recursive: true }).filter((file) =>
  file.endsWith('.ts'),
);
const textOf = (file) => read(`${ROOT}/src/${file}`);
const importsOf = (file) =>
  Array.from(
    textOf(file).matchAll(/(?:from |import\()'(\.[^']*)'/g),
    ([, path]) => `${join(dirname(file), path)}.ts`,
  ).filter((path) => SOURCES.includes(path));

test('no file imports itself through others', () => {
  const done = new Set();
  const circles = [];
  function visit(file, path) {
    if (path.includes(file)) circles.push([...path.slice(path.indexOf(file)), file].join(' > '));
    else if (!done.has(file)) for (const next of importsOf(file)) visit(next, [...path, file]);
    done.add(file);
  }
  for (const file of SOURCES) visit(file, []);
  expect(circles).toEqual([]);
});

test('errno numbers stay in libc/', () => {
  expect(
    SOURCES.filter((file) => !file.startsWith('libc/') && /\bErrno\./.test(textOf(file))),
  ).toEqual([]);
});
