import type { Path, Subject } from '../expression/expression.js';
import { readPath } from '../expression/paths.js';
import { applyView } from '../expression/scalars.js';

export type Reader = (candidate: unknown) => unknown;

type Holder = Readonly<Record<string, unknown>> | null | undefined;

export function pathReader(path: Path): Reader {
  const first = path[0] as string;
  const second = path[1] as string;
  if (path.length === 1) return (candidate) => (candidate as Holder)?.[first];
  if (path.length === 2) return (candidate) => ((candidate as Holder)?.[first] as Holder)?.[second];
  return (candidate) => readPath(candidate, path);
}

export function subjectReader({ path, view }: Subject): Reader {
  const read = pathReader(path);
  return view === 'value' ? read : (candidate) => applyView(view, read(candidate));
}
