import { everything, type ReadRepository, type Specification } from 'specwise';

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
