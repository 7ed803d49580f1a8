import * as specwise from 'specwise';

const { SpecwiseError, UniquenessError, ValidationError } = specwise;

const CODES = {
  InvalidSpecificationError: 'INVALID_SPECIFICATION',
  InvalidArgumentError: 'INVALID_ARGUMENT',
  UntranslatableError: 'UNTRANSLATABLE',
  InvalidDocumentError: 'INVALID_DOCUMENT',
  ValidationError: 'VALIDATION',
  UniquenessError: 'UNIQUENESS',
  NotFoundError: 'NOT_FOUND',
  MultipleResultsError: 'MULTIPLE_RESULTS',
  ConcurrencyError: 'CONCURRENCY',
  TransactionError: 'TRANSACTION',
  MappingError: 'MAPPING',
  InvalidCursorError: 'INVALID_CURSOR',
};

/** What another copy of the library's error looks like to this one. */
const foreign = (error: object) => Object.create(Error.prototype, Object.getOwnPropertyDescriptors(error));

test.each(Object.entries(CODES))(
  "%s has its name and the code %s, and is known as another copy's too",
  (name, code) => {
    const Type = (specwise as any)[name];
    const error = new Type([], '');

    expect([error.name, error.code]).toEqual([name, code]);
    expect([Type, SpecwiseError].map((Base) => foreign(error) instanceof Base)).toEqual([true, true]);
    expect(foreign(error) instanceof ValidationError).toBe(
      Type === ValidationError || Type === UniquenessError,
    );
  },
);

test("instanceof is false for other errors and for null, and tells a user's subclass from its base", () => {
  class Own extends ValidationError {}

  expect([new Error(), null, undefined].map((value) => value instanceof SpecwiseError)).toEqual([
    false,
    false,
    false,
  ]);
  expect([new Own([]) instanceof Own, new ValidationError([]) instanceof Own]).toEqual([true, false]);
});

test("a schema's message gains its field, and no other message does", () => {
  const violations = [
    { rule: 'schema', fields: ['a'], message: 'one' },
    { rule: 'schema', fields: [], message: 'two' },
    { rule: 'where', fields: ['a'], message: 'three' },
  ];

  expect(new ValidationError(violations).message).toBe('The entity was refused: one (a); two; three');
});
