import {
  type RepositoryDefinition,
  Specification,
  unique,
  UniquenessError,
  ValidationError,
  where,
} from 'specwise';
import { MemoryStore } from 'specwise/memory';

interface Project {
  id?: number;
  tenantId: number;
  name: string;
}

class OfTenant extends Specification<{ tenantId: number }> {
  constructor(readonly tenantId: number) {
    super();
  }
  protected rule(): Specification<{ tenantId: number }> {
    return where((row) => row.tenantId.eq(this.tenantId));
  }
}

const PROJECTS: RepositoryDefinition<Project> = {
  name: 'projects',
  key: 'id',
  // With the tenant in the key, a clash never tells of another tenant's names.
  uniqueness: (project) => unique(project, 'tenantId', 'name'),
};

async function twoTenants() {
  const all = new MemoryStore().repository(PROJECTS);
  await all.saveAll([
    { id: 1, tenantId: 1, name: 'Bridge' },
    { id: 2, tenantId: 2, name: 'Tunnel' },
  ]);
  // A service is handed this, and never names the tenant again.
  return { all, projects: all.within(new OfTenant(1)) };
}

describe('a repository within a tenant', () => {
  test("shows that tenant's rows alone", async () => {
    const { projects } = await twoTenants();

    expect(await projects.find()).toMatchObject([{ name: 'Bridge' }]);
    expect(await projects.findByKey(2)).toBeUndefined();
  });

  test("cannot take over or remove another tenant's row, even with its key", async () => {
    const { all, projects } = await twoTenants();
    const forged = { id: 2, tenantId: 1, name: 'Mine now' };

    await expect(projects.save(forged)).rejects.toThrow(UniquenessError);
    await projects.remove(forged);

    expect(await all.findByKey(2)).toMatchObject({ tenantId: 2, name: 'Tunnel' });
  });

  test('saves only for its own tenant', async () => {
    const { projects } = await twoTenants();

    await expect(projects.save({ tenantId: 2, name: 'Gift' })).rejects.toThrow(ValidationError);
    // The same answer, though that tenant has such a project.
    await expect(projects.save({ tenantId: 2, name: 'Tunnel' })).rejects.toThrow('tenantId must be 1');
    await expect(projects.save({ tenantId: 1, name: 'Tunnel' })).resolves.toMatchObject({ id: 3 });
  });
});
