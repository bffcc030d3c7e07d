/** Search, filter, order and page of a table, as a URL's query states them. Servers and pages both use it. */
import type { Paged } from './views.ts';

export const PAGE_SIZE = 50;

/** The page that the query asks for, or the nearest that exists. */
export function pageNumber(query: URLSearchParams, total: number): number {
  const wanted = Math.floor(Number(query.get('page'))) || 1;
  return Math.max(1, Math.min(wanted, Math.ceil(total / PAGE_SIZE)));
}

/** `sort=name` ascends, and `sort=-name` descends. */
export function orderOf(query: URLSearchParams, fallback: string): { key: string; descending: boolean } {
  const sort = query.get('sort') || fallback;
  return { key: sort.replace(/^-/, ''), descending: sort.startsWith('-') };
}

/** Puts `node-9` before `node-10`. */
export const byName = new Intl.Collator('en', { numeric: true }).compare;

function compare(a: unknown, b: unknown): number {
  if (typeof a === 'string' && typeof b === 'string') return byName(a, b);
  return a === b ? 0 : a === undefined ? -1 : b === undefined ? 1 : Number(a) - Number(b);
}

export function pageOf<Row extends object>(
  all: readonly Row[],
  query: URLSearchParams,
  defaultOrder: string,
): Paged<Row> {
  const words = (query.get('q') ?? '').toLowerCase().split(/\s+/).filter(Boolean);
  const status = query.get('status');
  const field = (row: Row, name: string) => (row as Record<string, unknown>)[name];
  const mentions = (row: Row) => {
    const texts = Object.entries(row).filter(([name, value]) => name === 'id' || typeof value === 'string');
    const text = texts
      .map(([, value]) => value)
      .join(' ')
      .toLowerCase();
    return words.every((word) => text.includes(word));
  };
  const { key, descending } = orderOf(query, defaultOrder);
  const rows = all
    .filter((row) => (!status || field(row, 'status') === status) && (words.length === 0 || mentions(row)))
    .sort((a, b) => compare(field(a, key), field(b, key)));
  if (descending) rows.reverse();
  const page = pageNumber(query, rows.length);
  return { rows: rows.slice((page - 1) * PAGE_SIZE, page * PAGE_SIZE), total: rows.length, page, size: PAGE_SIZE };
}
