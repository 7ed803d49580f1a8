import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import { importX } from 'eslint-plugin-import-x';
import { createTypeScriptImportResolver } from 'eslint-import-resolver-typescript';
import globals from 'globals';
import tseslint from 'typescript-eslint';

// A folder may import only from the folders before it.
const layers = [
  'expression',
  'evaluation',
  'specification',
  'serialization',
  'reasoning',
  'entity',
  'mapping',
  'storage',
  'querying',
  'saving',
  'repository',
  'memory',
  'sql',
  'orm',
  'testing',
];

const layerRules = layers.map((layer, index) => {
  const patterns = [
    {
      regex: `^(\\.\\./)+(${['index\\.js', ...layers.slice(index + 1).map((later) => `${later}/`)].join('|')})`,
      message: `${layer}/ may import only from: ${layers.slice(0, index).join(', ') || 'itself'}.`,
    },
  ];
  if (index <= layers.indexOf('repository')) {
    patterns.push({
      regex: '^[^.]',
      allowTypeImports: true,
      message: 'The root entry runs in a browser and has no run-time dependency.',
    });
  }
  return {
    files: [`src/${layer}/**`],
    rules: { '@typescript-eslint/no-restricted-imports': ['error', { patterns }] },
  };
});

export default defineConfig(
  { ignores: ['dist', 'coverage', '.stryker-tmp', 'test/orms/generated'] },
  js.configs.recommended,
  // Prettier decides where lines break.
  { rules: { 'no-unexpected-multiline': 'off' } },
  { rules: { 'no-nested-ternary': 'error' } },
  { files: ['**/*.{mjs,cjs}'], languageOptions: { globals: globals.node } },
  {
    files: ['**/*.ts'],
    extends: [tseslint.configs.strictTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/restrict-template-expressions': ['error', { allowNumber: true }],
      // Specifications are known by a brand, since the ESM and CommonJS builds each have the class.
      '@typescript-eslint/no-unsafe-class-instance-assignment': 'off',
      '@typescript-eslint/no-confusing-void-expression': ['error', { ignoreArrowShorthand: true }],
    },
  },
  {
    files: ['src/**'],
    plugins: { 'import-x': importX },
    settings: {
      'import-x/extensions': ['.ts'],
      'import-x/parsers': { '@typescript-eslint/parser': ['.ts'] },
      'import-x/resolver-next': [createTypeScriptImportResolver()],
    },
    rules: {
      'import-x/no-cycle': ['error', { ignoreExternal: true }],
      '@typescript-eslint/consistent-type-imports': 'error',
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/switch-exhaustiveness-check': [
        'error',
        { considerDefaultExhaustiveForUnions: true },
      ],
    },
  },
  ...layerRules,
  {
    files: ['specs/**', 'docs/**'],
    rules: {
      'no-restricted-imports': ['error', { patterns: [{ regex: '/src/', message: 'Use a public entry.' }] }],
    },
  },
  {
    // Tests need no annotations, and hand the library what its types forbid.
    files: ['test/**/*.ts', 'specs/**/*.ts'],
    rules: {
      '@typescript-eslint/no-explicit-any': 'off',
      '@typescript-eslint/no-misused-spread': 'off',
      '@typescript-eslint/no-non-null-assertion': 'off',
      '@typescript-eslint/no-unsafe-argument': 'off',
      '@typescript-eslint/no-unsafe-assignment': 'off',
      '@typescript-eslint/no-unsafe-call': 'off',
      '@typescript-eslint/no-unsafe-member-access': 'off',
      '@typescript-eslint/no-unsafe-return': 'off',
      '@typescript-eslint/unbound-method': 'off',
      '@typescript-eslint/use-unknown-in-catch-callback-variable': 'off',
    },
  },
  {
    // These import from packages of their own, which the linter runs without.
    files: ['test/{matrix,orms}/**/*.ts', 'test/release/*/prisma-program.ts', 'docs/examples/nest/**'],
    extends: [tseslint.configs.disableTypeChecked],
    rules: { '@typescript-eslint/no-extraneous-class': ['error', { allowWithDecorator: true }] },
  },
);
