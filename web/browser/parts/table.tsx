/** A table whose search, filter, order and page are in the URL. A page with several gives each a `scope`. */
import type { ComponentChildren } from 'preact';
import { orderOf, pageOf } from '../../paging.ts';
import type { Paged, Unit, Work } from '../../views.ts';
import { count, dateTime, FORMATS, sentence } from '../format.ts';
import { amendQuery, currentQuery, hrefWith, type QueryChanges } from '../navigation.ts';
import { Nothing, Status } from './basics.tsx';

export interface Column<Row> {
  label: string;
  /** The field to order by. */
  sort?: keyof Row & string;
  /** `wide` takes the room that is left, and cuts what does not fit. */
  kind?: 'number' | 'wide';
  cell(row: Row): ComponentChildren;
  /** If no row on the page has something to show, the column is left out. */
  hasValue?(row: Row): unknown;
}

type With<Field extends string, Value> = Partial<Record<Field, Value>>;

/** An `optional` column leaves zeros blank, and is left out if it has nothing else. */
export const figure = <Field extends string>(
  label: string,
  field: Field,
  unit: Unit,
  optional = false,
): Column<With<NoInfer<Field>, number>> => ({
  label,
  sort: field,
  kind: 'number',
  cell: ({ [field]: value }) => (value === undefined || (optional && value === 0) ? <Nothing /> : FORMATS[unit](value)),
  hasValue: optional ? (row) => row[field] : undefined,
});

export const numbering = <Field extends string>(label: string, field: Field): Column<With<NoInfer<Field>, number>> => ({
  label,
  sort: field,
  kind: 'number',
  cell: (row) => row[field],
});

export const moment = <Field extends string>(label: string, field: Field): Column<With<NoInfer<Field>, number>> => ({
  label,
  sort: field,
  cell: ({ [field]: at }) => (at ? dateTime(at) : <Nothing />),
});

export const words = <Field extends string>(label: string, field: Field): Column<With<NoInfer<Field>, string>> => ({
  label,
  sort: field,
  cell: ({ [field]: text }) => (
    <span class="clip" title={text}>
      {text}
    </span>
  ),
});

export const STATUS: Column<{ status: string }> = {
  label: 'Status',
  sort: 'status',
  cell: (row) => <Status of={row.status} />,
};

export const TRAFFIC: Column<Omit<Work, 'taskTime'>>[] = [
  figure('Input', 'input', 'bytes', true),
  figure('Shuffle read', 'shuffleRead', 'bytes', true),
  figure('Shuffle write', 'shuffleWrite', 'bytes', true),
  figure('Output', 'output', 'bytes', true),
  figure('Spill', 'spill', 'bytes', true),
];

/** A name with a quieter line under it. */
export function Named({ href, name, detail }: { href?: string; name: string; detail?: string }) {
  return (
    <>
      {href ? (
        <a class="line" href={href} title={name}>
          {name || 'Unnamed'}
        </a>
      ) : (
        <span class="line" title={name}>
          {name}
        </span>
      )}
      {detail && (
        <small class="line" title={detail}>
          {detail}
        </small>
      )}
    </>
  );
}

const STATE = ['q', 'status', 'sort', 'page'];

/** The part of the URL's query that belongs to a table. */
export function tableQuery(scope = ''): URLSearchParams {
  const query = currentQuery();
  return new URLSearchParams(
    STATE.flatMap((name) => (query.has(scope + name) ? [[name, query.get(scope + name) as string]] : [])),
  );
}

interface TableProps<Row> {
  /** What its rows are, in the plural. */
  of: string;
  columns: Column<NoInfer<Row>>[];
  /** A page that a server has cut, or all the rows. */
  rows: Paged<Row> | Row[];
  order?: string;
  scope?: string;
  search?: boolean;
  statuses?: readonly string[];
  actions?: ComponentChildren;
  empty?: ComponentChildren;
}

export function Table<Row extends object>(props: TableProps<Row>) {
  const { of, order = '', scope = '', search, statuses, actions } = props;
  const query = tableQuery(scope);
  const paged = Array.isArray(props.rows) ? pageOf(props.rows, query, order) : props.rows;
  const columns = props.columns.filter(({ hasValue }) => !hasValue || paged.rows.some(hasValue));
  const scoped = (changes: QueryChanges) =>
    Object.fromEntries(Object.entries({ page: undefined, ...changes }).map(([name, value]) => [scope + name, value]));
  const { key, descending } = orderOf(query, order);
  const isFiltered = query.has('q') || query.has('status');

  const heading = ({ label, sort, kind }: Column<Row>) => {
    const isSorted = sort !== undefined && sort === key;
    const next = (isSorted ? !descending : kind === 'number') ? `-${sort}` : sort;
    return (
      <th
        key={label}
        scope="col"
        class={kind}
        aria-sort={isSorted ? (descending ? 'descending' : 'ascending') : undefined}
      >
        {sort ? <a href={hrefWith(scoped({ sort: next }))}>{label}</a> : label}
      </th>
    );
  };

  return (
    <div class="panel">
      {(search || statuses || actions) && (paged.total > 0 || isFiltered) && (
        <div class="tools">
          {search && (
            <input
              type="search"
              aria-label={`Search ${of}`}
              placeholder={`Search ${of}`}
              value={query.get('q') ?? ''}
              onInput={(event) => amendQuery(scoped({ q: event.currentTarget.value }))}
            />
          )}
          {statuses && (
            <select
              aria-label={`Status of ${of}`}
              value={query.get('status') ?? ''}
              onChange={(event) => amendQuery(scoped({ status: event.currentTarget.value }))}
            >
              <option value="">Any status</option>
              {statuses.map((each) => (
                <option key={each} value={each}>
                  {sentence(each)}
                </option>
              ))}
            </select>
          )}
          {actions}
        </div>
      )}
      {paged.total === 0 ? (
        <p class="empty">{isFiltered ? `No ${of} match.` : (props.empty ?? `There are no ${of}.`)}</p>
      ) : (
        <div class="scrolls">
          <table aria-label={of}>
            <thead>
              <tr>{columns.map(heading)}</tr>
            </thead>
            <tbody>
              {paged.rows.map((row, at) => (
                <tr key={at}>
                  {columns.map(({ label, kind, cell }) => (
                    <td key={label} class={kind}>
                      {cell(row)}
                    </td>
                  ))}
                </tr>
              ))}
            </tbody>
          </table>
        </div>
      )}
      <Pager of={of} paged={paged} hrefOf={(page) => hrefWith(scoped({ page }))} />
    </div>
  );
}

export function Pager({ of, paged, hrefOf }: { of: string; paged: Paged<unknown>; hrefOf(page: number): string }) {
  const { page, size, total } = paged;
  const last = Math.ceil(total / size);
  if (last <= 1) return null;
  const step = (label: string, to: number) =>
    to === page || to < 1 || to > last ? (
      <span class="button disabled">{label}</span>
    ) : (
      <a class="button" href={hrefOf(to)}>
        {label}
      </a>
    );
  return (
    <nav class="pager" aria-label={`Pages of ${of}`}>
      <span>
        {count((page - 1) * size + 1)}–{count(Math.min(total, page * size))} of {count(total)}
      </span>
      {step('First', 1)}
      {step('Previous', page - 1)}
      {step('Next', page + 1)}
      {step('Last', last)}
    </nav>
  );
}
