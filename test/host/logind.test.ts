import { expect, test } from 'vitest';
import { parseRemoveIpc } from '../../src/host/logind';

test.each([
  [['[Login]\r\n  RemoveIPC = No \r\n'], false],
  [['[Login]\nRemoveIPC=no\n', '[Login]\nRemoveIPC=yes\n'], true],
  [['[Login]\nRemoveIPC=no\nRemoveIPC=maybe\n'], false],
  [['[Login]\n', 'RemoveIPC=no\n'], undefined],
  [['[Manager]\nRemoveIPC=no\n'], undefined],
  [['[Login]\nRemoveIPC=no # for postgres\n'], undefined],
  [['[Login]\n;RemoveIPC=no\nOther=a \\\nRemoveIPC=no\n'], undefined],
])('logind reads %j as %s', (files, setting) => expect(parseRemoveIpc(files)).toBe(setting));
