// The licences of the npm libraries that the bundles include.
import { readdirSync, readFileSync } from 'node:fs';

/** The folder of the library that has this file. Our own files have none. */
function libraryOf(path) {
  const parts = path.split('/');
  const at = parts.lastIndexOf('node_modules');
  if (at < 0) return [];
  return parts.slice(0, at + (parts[at + 1].startsWith('@') ? 3 : 2)).join('/');
}

function licenceOf(folder) {
  const { name, version } = JSON.parse(readFileSync(`${folder}/package.json`, 'utf8'));
  const file = readdirSync(folder).find((file) => file.toLowerCase().startsWith('licen'));
  if (!file) throw new Error(`${name} is bundled, but has no licence file`);
  return `${name}\nVersion ${version}\n\n${readFileSync(`${folder}/${file}`, 'utf8')}`;
}

export const libraryLicences = (inputs) =>
  [...new Set(inputs.flatMap(libraryOf))].sort().map(licenceOf).join('\n\n');
