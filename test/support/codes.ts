import { type RepositoryDefinition, unique } from 'specwise';

export interface Coded {
  id?: number;
  code: string;
  note?: string | null;
}

export const CODES: RepositoryDefinition<Coded> = {
  name: 'codes',
  key: 'id',
  columns: { id: 'integer', code: 'text', note: 'text' },
  uniqueness: (entity) => unique(entity, 'code'),
};

export async function codesIn(repository: { find(): Promise<Coded[]> }) {
  return (await repository.find()).map(({ code }) => code).sort();
}
