import { readTextIfAny } from '../base/files';
import { deviceNumber } from '../base/numbers';
import { fromLatin1 } from '../base/text';

export interface Mount {
  id: number;
  parentId: number;
  device: number;
  /** The folder of the file system that is mounted. */
  root: string;
  path: string;
  type: string;
  /** The options of this mount alone, such as `ro` and `noexec`. */
  flags: string[];
  /** Those of the file system, such as `hidepid=2`. */
  options: string[];
}

function unescape(field: string): string {
  return fromLatin1(
    field.replace(/\\([0-3][0-7]{2})/g, (_, octal: string) =>
      String.fromCharCode(parseInt(octal, 8)),
    ),
  );
}

export function parseMountinfo(text: string): Mount[] {
  return text.split('\n').flatMap((line) => {
    const fields = line.split(' ');
    // A varying number of optional fields ends with a dash.
    const dash = fields.indexOf('-', 6);
    const [type, , options] = fields.slice(dash + 1);
    if (dash < 0 || type === undefined || options === undefined) return [];
    const [major = 0, minor = 0] = (fields[2] ?? '').split(':').map(Number);
    return {
      id: Number(fields[0]),
      parentId: Number(fields[1]),
      device: deviceNumber(major, minor),
      root: unescape(fields[3] ?? ''),
      path: unescape(fields[4] ?? ''),
      type,
      flags: (fields[5] ?? '').split(','),
      options: options.split(',').map(unescape),
    };
  });
}

/** The folders that an overlay is made of, as they were typed when it was mounted. */
export function layersOf({ type, options }: Mount): string[] {
  return (type === 'overlay' ? options : []).flatMap((option) => {
    const [, name, value = ''] = /^((?:lower|upper|work|data)dir\+?)=(.*)$/s.exec(option) ?? [];
    if (name === undefined) return [];
    if (name.endsWith('+')) return value;
    const paths = name === 'lowerdir' ? (value.match(/(?:\\.|[^:])+/gs) ?? []) : [value];
    return paths.map((path) => path.replace(/\\(.)/gs, '$1'));
  });
}

/** A process's mounts. Where several share a path, the last is the one in view. */
export function readMounts(folder = '/proc/self'): Mount[] {
  return parseMountinfo(readTextIfAny(`${folder}/mountinfo`) ?? '');
}
