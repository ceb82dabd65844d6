import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parsePools } from '../../src/programs/php-fpm';

test('users and included files are found however they are written', () => {
  const word = fc.stringMatching(/^[a-z][a-z\d_-]{0,8}$/);
  const pool = fc.record({
    name: word,
    user: fc.oneof(word, fc.constant('$pool')),
    key: fc.constantFrom('user', 'USER', '  user'),
    equals: fc.constantFrom('=', ' = ', '\t=\t'),
    quote: fc.constantFrom('', '"', "'"),
    after: fc.constantFrom('', ' ', ' ; user = other'),
  });
  fc.assert(
    fc.property(fc.array(pool), fc.constantFrom('\n', '\r\n'), (pools, end) => {
      const lines = pools.flatMap(({ name, user, key, equals, quote, after }) => [
        `[${name}]`,
        ';user = nobody',
        `${key}${equals}${quote}${user}${quote}${after}`,
        'listen.owner = nobody',
      ]);
      expect(parsePools(['include=/etc/pool.d/*.conf', ...lines].join(end))).toEqual({
        users: pools.map(({ name, user }) => (user === '$pool' ? name : user)),
        includes: ['/etc/pool.d/*.conf'],
      });
    }),
  );
});
