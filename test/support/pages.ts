import { everything, type ReadRepository, type Specification, where } from 'specwise';

/** The keys on each page. It gives up after a thousand pages, so that a cursor that does not advance fails. */
export async function pagesOf(
  repository: ReadRepository<any>,
  size: number,
  orderBy?: any,
  rule: Specification<any> = everything(),
) {
  const pages: unknown[][] = [];
  let after: string | undefined;
  do {
    const page = await repository.page(rule, { size, orderBy, after });
    pages.push(page.items.map(({ id }) => id));
    after = page.next;
  } while (after && pages.length < 1000);
  return pages;
}

export async function streamed(repository: ReadRepository<any>, orderBy?: any) {
  const all = [];
  for await (const entity of repository.stream(everything(), { orderBy })) all.push(entity);
  return all;
}

export const ids = (rows: any[]) => rows.map(({ id }) => id);

/** A rule with no types. */
export const rule = (build: (fields: any) => any) => where<any>(build);
