import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import typescript from 'typescript-eslint';

/** The folders of src, and the others that each may import. */
const LAYERS = {
  core: [],
  ir: ['core'],
  graph: ['core', 'ir'],
  passes: ['core', 'ir', 'graph'],
  backends: ['core', 'ir'],
  stages: ['core', 'ir', 'backends'],
  kernels: ['core', 'ir', 'graph', 'stages'],
  io: ['core'],
  runtime: ['core', 'ir', 'graph', 'passes', 'backends', 'io'],
  media: ['core', 'graph', 'kernels', 'runtime', 'io'],
  custom: ['core', 'ir', 'graph', 'stages', 'kernels', 'runtime', 'io'],
  storage: ['core', 'io'],
  linalg: ['core', 'kernels', 'io'],
  testing: ['core', 'ir', 'graph', 'kernels', 'runtime', 'io'],
};

const importRules = Object.entries(LAYERS).map(([layer, allowed]) => {
  const forbidden = Object.keys(LAYERS).filter((other) => other !== layer && !allowed.includes(other));
  const message = `src/${layer} may import ${allowed.join(', ') || 'no other folder'}.`;
  return {
    files: [`src/${layer}/**`],
    rules: {
      'no-restricted-imports': ['error', { patterns: [{ regex: `^(\\.\\./)+(${forbidden.join('|')})/`, message }] }],
    },
  };
});

export default defineConfig(
  { ignores: ['dist'] },
  js.configs.recommended,
  { languageOptions: { globals: { ...globals.node, ...globals.browser } } },
  {
    files: ['test/**/*.ts'],
    extends: [typescript.configs.recommended],
    rules: { '@typescript-eslint/no-explicit-any': 'off' },
  },
  {
    files: ['src/**/*.ts'],
    extends: [typescript.configs.strictTypeChecked],
    languageOptions: { parserOptions: { projectService: true, tsconfigRootDir: import.meta.dirname } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/restrict-template-expressions': ['error', { allowNumber: true, allowBoolean: true }],
      '@typescript-eslint/no-confusing-void-expression': ['error', { ignoreArrowShorthand: true }],
      'no-eval': 'error',
      'no-new-func': 'error',
    },
  },
  importRules,
);
