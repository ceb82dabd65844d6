// The configuration of PHP-FPM, as far as it says whose scripts a master runs.

/** Its master shows the path of the main file in its title. */
export const MASTER_TITLE = /^php-fpm[\d.]*: master process \((\/[^)]+)\)$/;

export interface PoolSettings {
  users: string[];
  /** Paths, which may have wildcards. */
  includes: string[];
}

/** `$pool` stands for the name of the section. Other variables are left as they are. */
export function parsePools(text: string): PoolSettings {
  const settings: PoolSettings = { users: [], includes: [] };
  let pool = '$pool';
  for (const line of text.split(/[\r\n]/)) {
    pool = /^\s*\[["']?(.*?)["']?\]/.exec(line)?.[1] ?? pool;
    const [, name, quoted, plain = ''] =
      /^\s*(user|include)\s*=\s*(?:["']([^"']*)["']|([^;]*))/i.exec(line) ?? [];
    const value = (quoted ?? plain.trim()).replaceAll('$pool', () => pool);
    if (name) settings[name.toLowerCase() === 'user' ? 'users' : 'includes'].push(value);
  }
  return settings;
}
