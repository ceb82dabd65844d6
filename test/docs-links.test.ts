import { existsSync, readdirSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { expect, test } from 'vitest';
import { read, ROOT } from './support/run';

const PAGES = ['README.md', ...readdirSync(`${ROOT}/docs`).map((name) => `docs/${name}`)];

const withoutCode = (path) => read(path).replace(/^```[^]*?^```$/gm, '');

/** As GitHub makes them from the headings. */
const anchors = (path) =>
  Array.from(withoutCode(path).matchAll(/^#+ (.*)/gm), ([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\p{L}\p{N}_ -]/gu, '')
      .replaceAll(' ', '-'),
  );

test('every relative link in the docs leads to a file, and to a heading if it names one', () => {
  const links = PAGES.filter((page) => page.endsWith('.md')).flatMap((page) =>
    Array.from(withoutCode(`${ROOT}/${page}`).matchAll(/\]\((?!\w+:)(.*?)\)/g), ([, link]) => ({
      page,
      link,
    })),
  );
  const broken = links.filter(({ page, link }) => {
    const [file, anchor] = link.split('#');
    const target = file ? resolve(ROOT, dirname(page), file) : resolve(ROOT, page);
    return !existsSync(target) || (anchor !== undefined && !anchors(target).includes(anchor));
  });
  expect(links).not.toEqual([]);
  expect(broken).toEqual([]);
});
