import type { Config } from 'jest';

const config: Config = {
  testEnvironment: 'node',
  roots: ['<rootDir>/src', '<rootDir>/specs', '<rootDir>/test'],
  testMatch: ['<rootDir>/specs/**/*.spec.ts', '<rootDir>/test/**/*.test.ts'],
  // Files are only transpiled here. test/types/types.test.ts runs the compiler over them.
  transform: { '\\.ts$': ['ts-jest', { tsconfig: { module: 'commonjs', moduleResolution: 'bundler' } }] },
  moduleNameMapper: {
    '^specwise$': '<rootDir>/src/index.ts',
    '^specwise/(memory|sql|mongodb)$': '<rootDir>/src/stores/$1/index.ts',
    '^specwise/store$': '<rootDir>/src/stores/index.ts',
    '^specwise/testing$': '<rootDir>/src/testing/index.ts',
    '^specwise/(drizzle|typeorm|prisma)$': '<rootDir>/src/stores/orm/$1/index.ts',
    '^specwise/jest$': '<rootDir>/src/testing/jest.ts',
    '^(\\.{1,2}/.*)\\.js$': '$1',
  },
  // Packages of their own under test/ have their own commands.
  modulePathIgnorePatterns: ['<rootDir>/test/(matrix|orms)/'],
  globalSetup: '<rootDir>/test/support/announce-stores.mjs',
  testTimeout: 60_000,
};

export default config;
