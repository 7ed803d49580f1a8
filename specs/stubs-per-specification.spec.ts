import { mock } from 'jest-mock-extended';
import { when } from 'jest-when';
import sinon from 'sinon';
import { type ReadRepository, Specification, where } from 'specwise';
import { specEqualTo, specOfType } from 'specwise/testing';

interface Product {
  id: number;
  code: string;
  retired: boolean;
}

class HasCode extends Specification<Product> {
  constructor(readonly code: string) {
    super();
  }
  protected rule(): Specification<Product> {
    return where((product) => product.code.eq(this.code));
  }
}

class Retired extends Specification<Product> {
  protected rule(): Specification<Product> {
    return where((product) => product.retired.eq(true));
  }
}

type FindOne = ReadRepository<Product>['findOne'];

const kettle: Product = { id: 1, code: 'kettle', retired: false };
const offline = new Error('The archive is offline');

async function expectAnswersBySpecification(findOne: FindOne) {
  expect(await findOne(new HasCode('kettle'))).toBe(kettle);
  await expect(findOne(new Retired())).rejects.toBe(offline);
  expect(await findOne(new HasCode('toaster'))).toBeUndefined();
}

test('jest-when returns for one rule and throws for another', async () => {
  const findOne = jest.fn();
  when(findOne)
    .calledWith(specEqualTo(new HasCode('kettle')))
    .mockResolvedValue(kettle);
  when(findOne).calledWith(specOfType(Retired)).mockRejectedValue(offline);

  await expectAnswersBySpecification(findOne);
});

test('jest-mock-extended does the same, with types', async () => {
  const products = mock<ReadRepository<Product>>();
  products.findOne.calledWith(specEqualTo(new HasCode('kettle'))).mockResolvedValue(kettle);
  products.findOne.calledWith(specOfType(Retired)).mockRejectedValue(offline);

  await expectAnswersBySpecification(products.findOne);
});

test('Sinon takes the same matchers inside sinon.match', async () => {
  const findOne = sinon.stub();
  findOne.withArgs(sinon.match(specEqualTo(new HasCode('kettle')))).resolves(kettle);
  findOne.withArgs(sinon.match(specOfType(Retired))).rejects(offline);

  await expectAnswersBySpecification(findOne);
});
