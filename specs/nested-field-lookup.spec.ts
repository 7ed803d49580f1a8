import { mock } from 'jest-mock-extended';
import { type ReadRepository, where } from 'specwise';
import { specEqualTo } from 'specwise/testing';

interface Binding {
  id: number;
  user: { username: string };
}

class BindingService {
  constructor(private readonly bindings: ReadRepository<Binding>) {}

  bindingOf(username: string) {
    return this.bindings.findOne(where((binding) => binding.user.username.eq(username)));
  }
}

const binding: Binding = { id: 1, user: { username: 'ada' } };

// The service captures a variable. This has a literal, and another name for the parameter.
const forAda = where<Binding>((b) => b.user.username.eq('ada'));

function stubbed() {
  const bindings = mock<ReadRepository<Binding>>();
  bindings.findOne.calledWith(specEqualTo(forAda)).mockResolvedValue(binding);
  return bindings;
}

test('the stub answers, and is verified as called once', async () => {
  const bindings = stubbed();

  expect(await new BindingService(bindings).bindingOf('ada')).toBe(binding);
  expect(bindings.findOne).toHaveBeenCalledTimes(1);
  expect(bindings.findOne).toHaveBeenCalledWith(forAda);
});

test('another user name does not match', async () => {
  const bindings = stubbed();

  expect(await new BindingService(bindings).bindingOf('bob')).toBeUndefined();
  expect(bindings.findOne).not.toHaveBeenCalledWith(forAda);
});
