/** A program over an entity type with 200 fields, every tenth of which leads back into the type. */
export function wideEntityProgram() {
  const scalars = [
    'string',
    'number | null',
    'Date',
    'boolean',
    'bigint',
    'string[]',
    "'a' | 'b'",
    'string | undefined',
    'number',
  ];
  const fields = Array.from({ length: 200 }, (_, n) => {
    const circular = n % 20 === 9 ? 'Wide | null' : 'Wide[]';
    return `  f${n}: ${n % 10 === 9 ? circular : scalars[n % 10]};`;
  });
  return `
import { type Repository, Specification, unique, where } from 'specwise';
import { MemoryStore } from 'specwise/memory';

interface Wide {
  id: number;
${fields.join('\n')}
}

class Deep extends Specification<Wide> {
  protected rule(): Specification<Wide> {
    return where((w) => w.f9.f29.f49.f9.f0.eq('a').and(w.f19.some((c) => c.f39.every((d) => d.f9.f1.gt(1)))));
  }
}

// @ts-expect-error A wrong value is still caught at depth.
where<Wide>((w) => w.f9.f29.f49.f1.eq('a'));

const wide: Repository<Wide> = new MemoryStore().repository<Wide>({
  name: 'wide',
  key: 'id',
  uniqueness: (w) => unique(w, 'f0', 'f9.id'),
});
void wide.find(new Deep().or(where((w) => w.f3.eq(true))), { orderBy: { f0: 'asc', 'f9.f29.f2': 'desc' } });
const stored = new MemoryStore().repository<Wide>({ name: 'wide', key: ['id', 'f0'] });
void stored.including('f9.f19.f29').within(new Deep()).pick(new Deep(), ['f0', 'f9.f29.f49.f1']).then(([row]) => row?.f9?.f29?.f49?.f1);
`;
}
