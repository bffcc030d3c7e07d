import { StorageLevel } from '../../core/storage-level.ts';
import type { Application } from '../../driver/application.ts';
import type { Action } from '../../driver/jobs/action.ts';
import type { Definition, RddNode } from '../../driver/rdd/lineage.ts';
import { SpindleError } from '../../protocol/errors.ts';
import { misspellings, type Properties, Settings } from '../../protocol/settings/settings.ts';
import { sqlSettings } from '../../protocol/settings/sql.ts';
import { Catalog } from '../catalog/catalog.ts';
import { SqlError } from '../errors.ts';
import { recorded } from '../execution/events.ts';
import { Execution, fieldsOf, newPlacer } from '../execution/execution.ts';
import { planTree, treeText } from '../execution/explain.ts';
import { openFiles } from '../files/file-source.ts';
import { newBinder } from '../functions/binder.ts';
import type { Binder } from '../functions/table.ts';
import { estimate } from '../optimizer/estimates.ts';
import { optimize } from '../optimizer/optimize.ts';
import type { Query, UserFunction } from '../parser/syntax.ts';
import type { Named } from '../plan/plan.ts';
import { idsOf } from '../plan/plans.ts';
import { Zone } from '../runtime/calendar.ts';
import { rddSource } from '../sources/local.ts';
import type { PartWriter, Source } from '../sources/source.ts';
import { readCached } from '../task-code.ts';
import type { Output } from '../tasks/fragment.ts';
import { analyzeIn, type External, type Names, viewKey } from './analysis-host.ts';
import type { Result } from './command.ts';
import { CommandQueue } from './command-queue.ts';
import { checkSupported } from './refused-settings.ts';

const executions = new WeakMap<Application, number>();

/** All that stands behind one SparkSession. Its methods do not wait for the queue: commands call them too. */
export class Session {
  readonly queue = new CommandQueue();
  readonly catalog: Catalog = new Catalog(this);
  /** The application's, with what SET has changed. */
  settings: Settings;
  /** By `viewKey`. These four are replaced and never changed, so that a DataFrame keeps the ones that it was made with. */
  views: Names['views'] = new Map();
  functions: Names['functions'] = new Map();
  routines: Names['routines'] = new Map();
  variables: Names['variables'] = new Map();
  /** The statement that is being run, for the pages. */
  description = '';
  changed: Properties = {};
  private readonly tables = new Map<string, Query>();
  private readonly caches = new Map<
    Query,
    { level: StorageLevel; source?: Promise<Source>; ready?: Source; node?: RddNode }
  >();

  constructor(readonly app: Application) {
    this.settings = app.settings;
    for (const [name, value] of Object.entries(app.settings.properties)) checkSupported(name, value);
    Zone.of(this.zone);
  }

  get zone(): string {
    return this.settings.get('spark.sql.session.timeZone') ?? Intl.DateTimeFormat().resolvedOptions().timeZone;
  }

  get names(): Names {
    const { views, functions, routines, variables } = this;
    return { views, functions, routines, variables, database: this.catalog.current };
  }

  /** As text, or undefined for a setting that has neither a value nor a default. */
  setting(name: string): string | undefined {
    if (name === 'spark.sql.session.timeZone') return this.zone;
    return (
      this.settings.properties[name] ??
      (Object.hasOwn(sqlSettings, name) ? sqlSettings[name as keyof typeof sqlSettings].fallback : undefined)
    );
  }

  /** Without a value, the setting goes back to the application's. */
  set(name: string, value?: string): void {
    if (value !== undefined) checkSupported(name, value);
    if (name === 'spark.sql.session.timeZone' && value !== undefined) Zone.of(value);
    const { [name]: _, ...others } = this.changed;
    const changed = value === undefined ? others : { ...others, [name]: value };
    this.settings = new Settings(this.app.settings.properties, changed);
    this.changed = changed;
    for (const warning of misspellings([name])) this.app.warn(warning);
  }

  /** False if the session has no function of its own by that name. */
  dropFunction(name: string): boolean {
    const [functions, routines] = [new Map(this.functions), new Map(this.routines)];
    [this.functions, this.routines] = [functions, routines];
    return functions.delete(name.toLowerCase()) || routines.delete(name.toLowerCase());
  }

  /** The query, with its names meaning what they do once the commands so far have run. */
  bound(query: Query): Query {
    return { kind: 'external', node: { query, names: this.queue.inTurn(() => this.names) } satisfies External };
  }

  async analyze(query: Query, except?: Query): Promise<Named> {
    const clock = { zone: this.zone, settings: this.settings, now: BigInt(Date.now()) * 1000n };
    const collect = async (named: Named) => (await this.collect(named)).rows;
    const unready = new Set<Query>();
    const cached = (given: Query) => {
      const isTable = given.kind === 'table' && this.caches.size > 0 && this.cacheKey(given.name).kind === 'table';
      const part = isTable ? this.cacheKey(given.name) : given;
      const cache = part === except ? undefined : this.caches.get(part);
      if (cache && !cache.ready) unready.add(part);
      return cache?.ready;
    };
    const named = await analyzeIn(
      {
        catalog: this.catalog,
        names: this.names,
        clock,
        cached,
        collect,
        openFiles: (format, path) => openFiles({ format, paths: [path], options: {} }, this),
      },
      query,
    );
    if (unready.size === 0) return named;
    for (const part of unready) await this.prepareCache(part);
    return this.analyze(query, except);
  }

  /** `query` may be a function, which is called once the action has captured the closures of `users`. */
  collect(query: Named | (() => Promise<Named>), users: UserFunction[] = [], description?: string): Promise<Result> {
    const run = () =>
      this.execute(query, users, description, async (execution) => ({
        fields: fieldsOf(execution.query),
        rows: await execution.collect(),
      }));
    return typeof query === 'function' ? this.catalog.retrying(run) : run();
  }

  /** Calls `writer` in a task for each partition of the query. */
  write<Target, Written>(query: Named, writer: PartWriter<Target, Written>, target: Target): Promise<Written[]> {
    return this.execute(query, [], undefined, (execution) => execution.write(writer, target));
  }

  /** An RDD of the query's last stage. The stages before it run when the RDD is first needed. */
  rdd(query: () => Promise<Named>, output: (query: Named) => Output): Definition {
    return {
      kind: 'SQLExecutionRDD',
      parents: [],
      lay: async (action) => {
        const named = await query();
        const last = await this.within(action, named, 'rdd', (execution) => execution.lastStage(output(named)));
        const node = action.adopt(this.app.node(last));
        return {
          partitions: (await action.layout(node)).partitions,
          operation: { op: 'concat' },
          dependencies: [node],
        };
      },
    };
  }

  /** With `costs`, the plan before it is spread over tasks comes first, with its estimates. */
  async explain(query: Named, costs: boolean): Promise<string> {
    const binder = this.binder();
    const plan = optimize(query, binder);
    const placed = await newPlacer(this.app, binder, async () => undefined).place(
      plan,
      idsOf(query.columns.map(({ column }) => column)),
    );
    const logical = costs ? `== Optimized Logical Plan ==\n${treeText(planTree(plan, true))}\n` : '';
    return `${logical}== Physical Plan ==\n${treeText(planTree(placed.plan))}`;
  }

  /** The query that stands for a view or a table in the cache. */
  cacheKey(name: string[]): Query {
    const full = [this.catalog.current, ...name].slice(-2);
    const key = full.join('\0').toLowerCase();
    if (!this.tables.has(key)) this.tables.set(key, { kind: 'table', name: full });
    return this.views.get(viewKey(name) ?? '') ?? (this.tables.get(key) as Query);
  }

  cache(query: Query, level = StorageLevel.MEMORY_AND_DISK): void {
    if (!this.caches.has(query)) this.caches.set(query, { level });
  }

  isCached(query: Query): boolean {
    return this.caches.has(query);
  }

  /** Without a query, all of them. */
  uncache(query?: Query): void {
    for (const [each, { node }] of this.caches) {
      if (query && each !== query) continue;
      if (node) this.app.unpersist(node);
      this.caches.delete(each);
    }
  }

  /** Call it when a table's rows have changed. Cached queries are made again when they are next used. */
  refreshCaches(): void {
    for (const [query, { level }] of [...this.caches]) {
      this.uncache(query);
      this.cache(query, level);
    }
  }

  /** A cached query is a persisted RDD of Parquet bytes. */
  private async prepareCache(query: Query): Promise<void> {
    const cache = this.caches.get(query);
    if (!cache) return;
    cache.source ??= this.analyze(query, query).then((named) => {
      cache.node = this.app.node(
        this.rdd(
          async () => named,
          () => ({ kind: 'exchange', partitions: 1 }),
        ),
      );
      cache.node.name = 'In-memory table';
      this.app.persist(cache.node, cache.level);
      const source = rddSource('InMemoryTable', fieldsOf(named), this.app, cache.node, readCached);
      return { ...source, statistics: { rows: estimate(optimize(named, this.binder())).rows } };
    });
    cache.ready = await cache.source.finally(() => (cache.source = undefined));
  }

  binder(): Binder {
    return newBinder(
      { zone: this.zone, settings: this.settings, now: BigInt(Date.now()) * 1000n, database: this.catalog.current },
      ({ text }) => {
        throw new SqlError('INTERNAL_ERROR', `The planner cannot work out ${text}.`);
      },
    );
  }

  private execute<T>(
    query: Named | (() => Promise<Named>),
    users: UserFunction[],
    description: string | undefined,
    body: (execution: Execution) => Promise<T>,
  ): Promise<T> {
    const root = this.app.node({
      kind: 'SQLExecutionRDD',
      parents: [],
      lay: () => ({ partitions: 0, operation: { op: 'concat' }, dependencies: [] }),
    });
    return this.app.act(root, async (action) => {
      for (const { code } of [...users, ...this.functions.values()]) {
        try {
          action.capture([code]);
        } catch {
          // If the query does call it, the stage that does is refused with this error.
        }
      }
      const named = typeof query === 'function' ? await query() : query;
      return this.within(action, named, description ?? this.description, body);
    });
  }

  private async within<T>(
    action: Action,
    query: Named,
    description: string,
    body: (execution: Execution) => Promise<T>,
  ): Promise<T> {
    const id = executions.get(this.app) ?? 0;
    executions.set(this.app, id + 1);
    const execution = new Execution(action, this.binder(), query);
    const result = await recorded(execution, action, id, description || String(action.site), () =>
      body(execution),
    ).catch((error) => {
      // A fault in the query or its data is not about the task that met it.
      throw error?.cause instanceof SpindleError && error.cause.message.startsWith(`[${error.cause.code}]`)
        ? error.cause
        : error;
    });
    for (const warning of execution.warnings()) this.app.warn(warning);
    return result;
  }
}
