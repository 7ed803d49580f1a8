import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import { importX } from 'eslint-plugin-import-x';
import { createTypeScriptImportResolver } from 'eslint-import-resolver-typescript';
import globals from 'globals';
import tseslint from 'typescript-eslint';

// In each of these lists, a folder may import only from the folders before it.
const IMPORT_ORDERS = {
  '': ['rules', 'entities', 'repositories', 'stores', 'testing'],
  'rules/': ['expression', 'evaluation', 'specification', 'serialization', 'reasoning'],
  'repositories/': ['mapping', 'querying', 'saving', 'domain'],
  'stores/': ['base', 'adapter', 'sql', 'memory', 'orm', 'mongodb'],
};

const zones = [
  ...Object.entries(IMPORT_ORDERS).flatMap(([parent, folders]) =>
    folders.flatMap((folder, at) =>
      folders.slice(at + 1).map((later) => ({
        target: `src/${parent}${folder}`,
        from: `src/${parent}${later}`,
        // The contract has types only, and is all that a repository knows of a store.
        except: folder === 'repositories' && later === 'stores' ? ['contract.ts'] : [],
        message: `The import order in src/${parent} is: ${folders.join(', ')}.`,
      })),
    ),
  ),
  ...['stores/memory', 'stores/mongodb'].map((store) => ({
    target: `src/${store}`,
    from: 'src',
    except: ['index.ts', 'stores/index.ts', store],
    message: 'This store shows that the public entries are enough for a store. Export what it needs.',
  })),
  {
    target: ['src/stores/base', 'src/stores/adapter'],
    from: ['src/stores/transactions.ts', 'src/stores/levels.ts', 'src/stores/pause.ts'],
    message: 'The root entry runs in a browser, and this file needs Node.',
  },
];

export default defineConfig(
  { ignores: ['dist', 'coverage', '.stryker-tmp', 'test/orms/**/generated'] },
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
      'import-x/no-restricted-paths': ['error', { zones }],
      'import-x/no-cycle': ['error', { ignoreExternal: true }],
      '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_' }],
      'no-restricted-syntax': [
        'error',
        {
          selector:
            ':matches(BinaryExpression, SwitchCase) > Literal[value=/^(postgres|mysql|mariadb|sqlite)$/]',
          message:
            "Do not compare a dialect's name. Declare the difference in Dialect, or in the ORM's table of drivers.",
        },
      ],
      '@typescript-eslint/consistent-type-imports': 'error',
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/switch-exhaustiveness-check': [
        'error',
        { considerDefaultExhaustiveForUnions: true },
      ],
    },
  },
  {
    files: ['src/{rules,entities,repositories}/**', 'src/stores/{base,adapter}/**'],
    rules: {
      '@typescript-eslint/no-restricted-imports': [
        'error',
        {
          patterns: [
            {
              regex: '^[^.]',
              allowTypeImports: true,
              message: 'The root entry runs in a browser and has no run-time dependency.',
            },
          ],
        },
      ],
    },
  },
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
