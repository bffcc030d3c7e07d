/** Analyses a query against a session. The analyser cannot wait, so it is run again each time that it needs to. */
import { analyzeQuery } from '../analysis/analyze.ts';
import { type Host, quoted, type Variable } from '../analysis/scope.ts';
import type { Catalog } from '../catalog/catalog.ts';
import { SqlError, suggest } from '../errors.ts';
import { isFormat } from '../files/formats.ts';
import { newBinder } from '../functions/binder.ts';
import type { Binder } from '../functions/table.ts';
import type { Query, Routine, UserFunction } from '../parser/syntax.ts';
import { keyOf } from '../plan/expressions.ts';
import type { Named } from '../plan/plan.ts';
import { ONE_ROW, withColumns } from '../plan/plans.ts';
import type { Source } from '../sources/source.ts';
import { typeName } from '../types/data-type.ts';
import type { Value } from '../types/value.ts';

/** What names meant when a query was given. Keys are in lower case. */
export interface Names {
  views: ReadonlyMap<string, Query>;
  functions: ReadonlyMap<string, UserFunction>;
  routines: ReadonlyMap<string, Routine>;
  variables: ReadonlyMap<string, Variable>;
  database: string;
}

/** The `node` of an external query. */
export type External = { query: Query; names: Promise<Names> } | { open(): Promise<Source | Query> };

export interface Surroundings {
  catalog: Catalog;
  names: Names;
  clock: Pick<Binder, 'zone' | 'settings' | 'now'>;
  cached(query: Query): Source | undefined;
  /** For a name such as parquet.`path`. */
  openFiles(format: string, path: string): Promise<Source>;
  collect(query: Named): Promise<Value[][]>;
}

export const GLOBAL_VIEWS = 'global_temp';

/** The key of a temporary view, if the name could be one's. */
export const viewKey = (name: string[]): string | undefined =>
  name.length === 1 || (name.length === 2 && name[0].toLowerCase() === GLOBAL_VIEWS)
    ? name.join('\0').toLowerCase()
    : undefined;

class Waiting {
  constructor(readonly done: Promise<unknown>) {}
}

export async function analyzeIn(around: Surroundings, query: Query): Promise<Named> {
  const known = new Map<unknown, () => unknown>();
  function need<T>(key: unknown, find: () => Promise<T>): T {
    const outcome = known.get(key);
    if (outcome) return outcome() as T;
    throw new Waiting(
      find().then(
        (value) => known.set(key, () => value),
        (error) =>
          known.set(key, () => {
            throw error;
          }),
      ),
    );
  }

  const hostFor = ({ views, functions, routines, variables, database }: Names): Host => ({
    binder: newBinder({ ...around.clock, database }, (constant) => {
      const { plan, columns } = withColumns(ONE_ROW, [constant]);
      const key = `${constant.text} ${typeName(constant.type)} ${keyOf(constant).replace(/#\d+/g, '')}`;
      return need(key, () => around.collect({ plan, columns: [{ name: 'value', column: columns[0] }] }))[0][0];
    }),
    table(name) {
      const view = views.get(viewKey(name) ?? '');
      if (view) return { from: view, qualifier: name };
      const found = need(JSON.stringify([name, database]), () => around.catalog.lookup(name, database));
      if (found) return found;
      if (name.length === 2 && isFormat(name[0]))
        return { from: need(name.join('\0'), () => around.openFiles(name[0], name[1])), qualifier: name };
      const tables = need(`tables in ${database}`, () => around.catalog.tableNames(database));
      const near = suggest(
        name[name.length - 1],
        [...views.keys(), ...tables].map((each) => each.replace('\0', '.')),
        3,
      );
      throw new SqlError('TABLE_OR_VIEW_NOT_FOUND', `There is no table or view ${quoted(name)}.${near}`);
    },
    external(given) {
      const node = given as External;
      if ('query' in node) return { query: node.query, host: hostFor(need(node, () => node.names)) };
      const opened = need(node, () => node.open());
      return 'kind' in opened ? { query: opened, host: this } : opened;
    },
    cached: around.cached,
    userFunction: (name) => functions.get(name),
    routine: (name) => routines.get(name),
    userFunctionNames: () => [...functions.keys(), ...routines.keys()],
    variables: [...variables.values()],
    rows: (key, named) => need(key, () => around.collect(named)),
  });

  for (;;) {
    try {
      return analyzeQuery(query, hostFor(around.names));
    } catch (error) {
      if (!(error instanceof Waiting)) throw error;
      await error.done;
    }
  }
}
