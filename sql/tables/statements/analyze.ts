import { columnIn, databaseIn, fieldOf, type TableName, tableIn } from '../../catalog/entries.ts';
import { SqlError } from '../../errors.ts';
import { callOf, nameOf, type Query, STAR } from '../../parser/syntax.ts';
import type { CommandParser } from '../../session/command.ts';
import type { Session } from '../../session/session.ts';
import { type Field, isDatetime, isNested, isNumeric, typeSql } from '../../types/data-type.ts';
import type { Value } from '../../types/value.ts';
import { partitionSpec } from './clauses.ts';

const FIGURES = ['distinct', 'count', 'min', 'max', 'bytes'] as const;

/** The aggregate for each figure that a column of this type has. */
function aggregatesOf({ name, type }: Field) {
  const column = nameOf(name);
  const ordered = isNumeric(type) || isDatetime(type);
  return {
    distinct: callOf('approx_count_distinct', column),
    count: callOf('count', column),
    min: ordered ? callOf('min', column) : undefined,
    max: ordered ? callOf('max', column) : undefined,
    bytes: type.kind === 'string' || type.kind === 'binary' ? callOf('avg', callOf('octet_length', column)) : undefined,
  };
}

async function analyze(session: Session, id: TableName, wanted: string[] | 'all', scans: boolean): Promise<void> {
  const { catalog } = session;
  const seen = tableIn(await catalog.warehouse.state(), id);
  const bytes = (await catalog.list(id))?.files.reduce((total, { size }) => total + size, 0) ?? 0;
  const all = seen.columns.map(fieldOf);
  const fields =
    wanted === 'all' ? all.filter(({ type }) => !isNested(type)) : wanted.map((name) => columnIn(all, name));
  const nested = fields.find(({ type }) => isNested(type));
  if (nested)
    throw new SqlError(
      'UNSUPPORTED_FEATURE.ANALYZE_UNSUPPORTED_COLUMN_TYPE',
      `${nested.name} is ${typeSql(nested.type)}, which has no statistics.`,
    );

  const aggregates = fields.map(aggregatesOf);
  const items = [
    callOf('count', STAR),
    ...aggregates.flatMap((each) => FIGURES.flatMap((figure) => each[figure] ?? [])),
  ];
  const query: Query = { kind: 'select', from: { kind: 'table', name: [id.database, id.name] }, items };
  const values: Value[] = scans ? (await session.collect(await session.analyze(query))).rows[0] : [];
  const rows = scans ? Number(values.shift()) : undefined;
  const columns = fields.map(({ name, type }, index) => {
    const [distinct, count = 0, min, max, size] = FIGURES.map((figure) => {
      const value = aggregates[index][figure] ? values.shift() : null;
      const unit = type.kind === 'decimal' && (figure === 'min' || figure === 'max') ? 10 ** type.scale : 1;
      return value !== null && Number.isFinite(Number(value)) ? Number(value) / unit : undefined;
    });
    return { name, distinct: distinct && Math.min(distinct, count), nulls: (rows ?? 0) - count, min, max, bytes: size };
  });

  await catalog.warehouse.update(({ state }) => {
    const table = tableIn(state, id);
    // The figures are out of date already.
    if (table.revision !== seen.revision) return;
    const old = table.statistics?.bytes === bytes ? table.statistics : undefined;
    const kept = old?.columns.filter(({ name }) => !fields.some((field) => field.name === name)) ?? [];
    table.statistics = { bytes, rows: rows ?? old?.rows, columns: [...kept, ...columns] };
  });
}

export const analyzeTable: CommandParser = (cursor) => {
  const verb = cursor.acceptAny('ANALYZE TABLES', 'ANALYZE TABLE');
  if (!verb) return undefined;
  const parts = verb === 'ANALYZE TABLE' || cursor.acceptAny('FROM', 'IN') ? cursor.qualifiedName() : undefined;
  // Figures are kept for whole tables.
  partitionSpec(cursor);
  cursor.expect('COMPUTE STATISTICS');
  const clause = cursor.acceptAny('NOSCAN', 'FOR ALL COLUMNS', 'FOR COLUMNS');
  const wanted =
    clause === 'FOR ALL COLUMNS' ? 'all' : clause === 'FOR COLUMNS' ? cursor.list(() => cursor.identifier()) : [];
  return async (session) => {
    const { catalog } = session;
    if (verb === 'ANALYZE TABLE' && parts)
      return analyze(session, catalog.tableName(parts), wanted, clause !== 'NOSCAN');
    const { name: database, relations } = databaseIn(
      await catalog.warehouse.state(),
      parts ? catalog.databaseName(parts) : catalog.current,
    );
    for (const { kind, name } of relations)
      if (kind === 'table') await analyze(session, { database, name }, wanted, clause !== 'NOSCAN');
  };
};
