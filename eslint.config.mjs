import js from '@eslint/js';
import globals from 'globals';
import typescript from 'typescript-eslint';

// A folder may import only from those after it.
const LAYERS = [
  'commands',
  'compat',
  'cli',
  'top',
  'metrics',
  'doctor',
  'cleanup',
  'record-writer',
  'trace',
  'job',
  'output',
  'capacity',
  'processes',
  'record-reader',
  'verdict',
  'programs',
  'input',
  'ipc',
  'host',
  'procfs',
  'libc',
  'base',
];
const WITHOUT_LIBC = ['commands', 'cli', 'top', 'doctor', 'cleanup', 'output'];

const layerRules = LAYERS.map((layer, depth) => ({
  files: [`src/${layer}/**`],
  rules: {
    'no-restricted-imports': [
      'error',
      {
        patterns: [
          ...LAYERS.slice(0, depth).map((above) => `**/${above}/*`),
          '**/registry',
          '**/dispatch',
          ...(layer === 'libc' ? [] : ['ffi-rs']),
          ...(WITHOUT_LIBC.includes(layer) ? ['**/libc/*'] : []),
        ],
      },
    ],
  },
}));

export default typescript.config(
  { ignores: ['dist', 'build', 'release'] },
  js.configs.recommended,
  typescript.configs.recommended,
  {
    languageOptions: { globals: globals.node },
    rules: { 'no-control-regex': 'off', 'no-duplicate-imports': 'error' },
  },
  {
    files: ['src/**/*.ts'],
    extends: [typescript.configs.strictTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/restrict-template-expressions': ['error', { allowNumber: true }],
      '@typescript-eslint/no-confusing-void-expression': [
        'error',
        { ignoreArrowShorthand: true, ignoreVoidReturningFunctions: true },
      ],
    },
  },
  layerRules,
);
