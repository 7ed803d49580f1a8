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
    '\\.ts$': [
      'ts-jest',
      {
        tsconfig: {
          module: 'commonjs',
          moduleResolution: 'bundler',
          target: 'es2022',
          isolatedModules: true,
          experimentalDecorators: true,
        },
      },
    ],
  },
  moduleNameMapper: {
    '^specwise$': '<rootDir>/src/index.ts',
    '^specwise/(memory|sql)$': '<rootDir>/src/stores/$1/index.ts',
    '^specwise/store$': '<rootDir>/src/stores/index.ts',
    '^specwise/testing$': '<rootDir>/src/testing/index.ts',
    '^specwise/(typeorm|prisma)$': '<rootDir>/src/stores/orm/$1/index.ts',
    '^(typeorm|@nestjs/[\\w-]+|@prisma/adapter-[\\w-]+)$': '<rootDir>/test/orms/node_modules/$1',
    '^(\\.{1,2}/.*)\\.js$': '$1',
  },
  testTimeout: 60_000,
};
