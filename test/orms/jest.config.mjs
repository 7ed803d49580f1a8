// Runs this package's tests, and the root's TypeORM tests again on TypeORM 1.
export default {
  rootDir: '../..',
  roots: ['<rootDir>/test/orms', '<rootDir>/test/stores/orm', '<rootDir>/docs/examples/nest'],
  testMatch: [
    '<rootDir>/test/orms/*.test.ts',
    '<rootDir>/test/stores/orm/typeorm*.test.ts',
    '<rootDir>/docs/examples/nest/*.test.ts',
  ],
  transform: {
    '\\.ts$|temporal-.*\\.js$': [
      'ts-jest',
      {
        tsconfig: {
          module: 'commonjs',
          moduleResolution: 'bundler',
          target: 'es2022',
          isolatedModules: true,
          allowJs: true,
          experimentalDecorators: true,
        },
      },
    ],
  },
  // The Temporal polyfill is published only as ES modules.
  transformIgnorePatterns: ['/node_modules/(?!temporal-)'],
  moduleNameMapper: {
    '^specwise$': '<rootDir>/src/index.ts',
    '^specwise/(memory|sql|mongodb)$': '<rootDir>/src/stores/$1/index.ts',
    '^specwise/store$': '<rootDir>/src/stores/index.ts',
    '^specwise/testing$': '<rootDir>/src/testing/index.ts',
    '^specwise/(typeorm|prisma|drizzle)$': '<rootDir>/src/stores/orm/$1/index.ts',
    '^(typeorm|mongodb|@nestjs/[\\w-]+|@prisma/adapter-[\\w-]+)$': '<rootDir>/test/orms/node_modules/$1',
    // The shared rigs and the library's source load the root's Drizzle, so the tests here must use it too.
    '^drizzle-orm$': '<rootDir>/node_modules/drizzle-orm/index.cjs',
    '^(\\.{1,2}/.*)\\.js$': '$1',
  },
  testTimeout: 60_000,
};
