/** Statements that change or remove a table or a view. */
import { childPath } from '../../../storage/file-system.ts';
import {
  addRelation,
  checkDistinct,
  columnIn,
  fieldsOf,
  findRelation,
  formatOf,
  nameText,
  relationIn,
  removeRelation,
  type TableName,
  tableIn,
} from '../../catalog/entries.ts';
import { folderOfSpec, matcherOf, type PartitionSpec, valuesOfSpec } from '../../catalog/partitions.ts';
import type { Transaction } from '../../catalog/store/warehouse.ts';
import { SqlError, unsupported } from '../../errors.ts';
import type { Cursor } from '../../parser/cursor.ts';
import { viewKey } from '../../session/analysis-host.ts';
import type { Command, CommandParser } from '../../session/command.ts';
import type { Session } from '../../session/session.ts';
import { createTempView, dropTempView } from '../../session/temp-views.ts';
import { managedLocation } from '../definition.ts';
import { checkVacant, dropTable, folderOfTable, moveFiles, removeFiles, revised } from '../table-files.ts';
import { columnDefinition, partitionSpec, properties, propertyKey, settledStorage } from './clauses.ts';

type Change = (transaction: Transaction, id: TableName, session: Session) => Promise<void> | void;

async function change(session: Session, parts: string[], apply: Change): Promise<void> {
  const id = session.catalog.tableName(parts);
  await session.catalog.warehouse.update((transaction) => apply(transaction, id, session));
  session.refreshCaches();
}

const revisedTable = ({ state }: Transaction, id: TableName) => revised(state, id, tableIn(state, id));

export const dropRelation: CommandParser = (cursor) => {
  const verb = cursor.acceptAny('DROP TABLE', 'DROP VIEW');
  if (!verb) return undefined;
  const ifPresent = cursor.accept('IF EXISTS');
  const parts = cursor.qualifiedName();
  cursor.accept('PURGE');
  return async (session) => {
    if (dropTempView(session, parts)) return;
    session.uncache(session.cacheKey(parts));
    await change(session, parts, async (transaction, id) => {
      if (ifPresent && !findRelation(transaction.state, id)) return;
      const found = relationIn(transaction.state, id);
      if (!verb.endsWith(found.kind.toUpperCase()))
        throw new SqlError(
          'WRONG_COMMAND_FOR_OBJECT_TYPE',
          `${nameText(id)} is a ${found.kind}. Use DROP ${found.kind.toUpperCase()}.`,
        );
      if (found.kind === 'view') removeRelation(transaction.state, id);
      else await dropTable(transaction, session.catalog.warehouse, id, found);
    });
  };
};

const noSuchPartition = (id: TableName) =>
  new SqlError('PARTITIONS_NOT_FOUND', `${nameText(id)} has no such partition. SHOW PARTITIONS lists them.`);

export const truncateTable: CommandParser = (cursor) => {
  if (!cursor.accept('TRUNCATE TABLE')) return undefined;
  const [parts, spec = []] = [cursor.qualifiedName(), partitionSpec(cursor)];
  return (session) =>
    change(session, parts, async (transaction, id) => {
      const table = revisedTable(transaction, id);
      if (!table.managed)
        throw new SqlError(
          'TRUNCATE_EXTERNAL_TABLE',
          `${nameText(id)} is external, so its data is not the catalog's to delete. Use INSERT OVERWRITE.`,
        );
      const { partitioning } = fieldsOf(table);
      const matches = matcherOf(valuesOfSpec(spec, partitioning, session.zone), partitioning, session.zone);
      const emptied = await removeFiles(transaction, folderOfTable(session.catalog.warehouse, table), matches);
      table.partitions = [...new Set([...table.partitions, ...emptied.filter((folder) => folder !== '')])];
    });
};

/** Partitions are found by listing, so there is nothing to repair or refresh but the session's caches. */
export const refreshTable: CommandParser = (cursor) => {
  if (!cursor.acceptAny('REFRESH TABLE', 'MSCK REPAIR TABLE', 'REPAIR TABLE')) return undefined;
  const parts = cursor.qualifiedName();
  cursor.acceptAny('ADD PARTITIONS', 'DROP PARTITIONS', 'SYNC PARTITIONS');
  return async (session) => {
    await session.analyze({ kind: 'table', name: parts });
    session.refreshCaches();
  };
};

function rename(from: string[], to: string[]): Command {
  return async (session) => {
    const temporary = session.views.get(viewKey(from) ?? '');
    if (temporary) {
      createTempView(session, to, temporary, false);
      dropTempView(session, from);
      return;
    }
    const { warehouse } = session.catalog;
    await change(session, from, async (transaction, id) => {
      const { state } = transaction;
      const target = session.catalog.tableName(to, id.database);
      const relation = relationIn(state, id);
      const renamed = { ...relation, name: target.name };
      addRelation(state, target, renamed);
      removeRelation(state, id);
      if (renamed.kind !== 'table' || !renamed.managed) return;
      const old = folderOfTable(warehouse, renamed);
      renamed.location = managedLocation(state, target);
      const next = folderOfTable(warehouse, renamed);
      if (warehouse.fs(old) !== warehouse.fs(next))
        throw unsupported('moving a table to another file system. Use CREATE TABLE AS');
      await checkVacant(transaction, next, target);
      await moveFiles(transaction, old, next);
    });
  };
}

function addColumns(cursor: Cursor): Change {
  const list = () => cursor.list(() => columnDefinition(cursor));
  const added = cursor.is('(') ? cursor.parenthesized(list) : list();
  if (added.some((column) => column.default !== undefined || column.notNull))
    throw unsupported('DEFAULT and NOT NULL for a column that is added');
  return ({ state }, id, { catalog }) => {
    const table = tableIn(state, id);
    folderOfTable(catalog.warehouse, table);
    if (formatOf(table) === 'text') throw unsupported('more than one column in a text table');
    table.columns = table.columns.toSpliced(table.columns.length - table.partitionBy.length, 0, ...added);
    checkDistinct(table.columns.map(({ name }) => name));
  };
}

function addPartitions(cursor: Cursor): Change {
  const ifAbsent = cursor.accept('IF NOT EXISTS');
  const specs: [PartitionSpec, string | undefined][] = [];
  do
    specs.push([
      partitionSpec(cursor) ?? cursor.fail('PARTITION'),
      cursor.accept('LOCATION') ? cursor.string() : undefined,
    ]);
  while (!cursor.atEnd);
  return ({ state }, id, { catalog, zone }) => {
    const table = tableIn(state, id);
    for (const [spec, location] of specs) {
      const folder = folderOfSpec(spec, fieldsOf(table).partitioning, zone);
      const usual = childPath(folderOfTable(catalog.warehouse, table), folder);
      if (location !== undefined && catalog.qualify(location) !== usual)
        throw unsupported(`a partition outside its table. Move its files to ${usual}, or use LOAD DATA`);
      if (!table.partitions.includes(folder)) table.partitions.push(folder);
      else if (!ifAbsent)
        throw new SqlError(
          'PARTITIONS_ALREADY_EXIST',
          `${nameText(id)} has the partition ${folder}. Add IF NOT EXISTS.`,
        );
    }
  };
}

function dropPartitions(cursor: Cursor): Change {
  const ifPresent = cursor.accept('IF EXISTS');
  const specs = cursor.list(() => partitionSpec(cursor) ?? cursor.fail('PARTITION'));
  if (specs.flat().some(({ text }) => text === undefined)) cursor.fail('a value for each column');
  cursor.accept('PURGE');
  return async (transaction, id, { catalog, zone }) => {
    const table = revisedTable(transaction, id);
    if (!table.managed)
      throw unsupported(
        'dropping a partition of an external table, whose partitions are its folders. Move the folder away',
      );
    const { partitioning } = fieldsOf(table);
    for (const spec of specs) {
      const matches = matcherOf(valuesOfSpec(spec, partitioning, zone), partitioning, zone);
      const emptied = await removeFiles(transaction, folderOfTable(catalog.warehouse, table), matches);
      if (emptied.length === 0 && !table.partitions.some(matches) && !ifPresent) throw noSuchPartition(id);
      table.partitions = table.partitions.filter((folder) => !matches(folder));
    }
  };
}

function alteration(cursor: Cursor): Change {
  if (cursor.acceptAny('ADD COLUMNS', 'ADD COLUMN')) return addColumns(cursor);
  if (cursor.accept('ADD')) return addPartitions(cursor);
  if (!cursor.is('DROP COLUMN') && !cursor.is('DROP COLUMNS') && cursor.accept('DROP')) return dropPartitions(cursor);
  if (cursor.accept('RECOVER PARTITIONS')) return ({ state }, id) => void tableIn(state, id);
  if (cursor.acceptAny('SET TBLPROPERTIES', 'SET SERDEPROPERTIES')) {
    const added = properties(cursor);
    return ({ state }, id) => {
      const relation = relationIn(state, id);
      const { comment = relation.comment, EXTERNAL, ...rest } = added;
      if (EXTERNAL !== undefined) throw unsupported('changing whether a table is external');
      Object.assign(relation, { comment, properties: { ...relation.properties, ...rest } });
      if (relation.kind === 'table')
        Object.assign(relation.options, settledStorage({ provider: relation.provider, options: {} }, rest).options);
    };
  }
  if (cursor.accept('UNSET TBLPROPERTIES')) {
    cursor.accept('IF EXISTS');
    const keys = cursor.parenthesized(() => cursor.list(() => propertyKey(cursor)));
    return ({ state }, id) => {
      for (const key of keys) delete relationIn(state, id).properties[key];
    };
  }
  const commented = cursor.acceptAny('ALTER COLUMN', 'CHANGE COLUMN') && cursor.peek(1).key === 'COMMENT';
  if (!commented) throw unsupported('this change to a table. Make a new one with CREATE TABLE AS', cursor.place);
  const [name, , comment] = [cursor.identifier(), cursor.next(), cursor.string()];
  return ({ state }, id) => {
    columnIn(tableIn(state, id).columns, name).comment = comment;
  };
}

export const alterTable: CommandParser = (cursor) => {
  const verb = cursor.acceptAny('ALTER TABLE', 'ALTER VIEW', 'COMMENT ON TABLE');
  if (!verb) return undefined;
  const parts = cursor.qualifiedName();
  if (cursor.accept('RENAME TO')) return rename(parts, cursor.qualifiedName());
  if (verb !== 'COMMENT ON TABLE') {
    const apply = alteration(cursor);
    return (session) => change(session, parts, apply);
  }
  const comment = cursor.expect('IS NULL', 'IS') === 'IS' ? cursor.string() : undefined;
  return (session) => change(session, parts, ({ state }, id) => void Object.assign(relationIn(state, id), { comment }));
};
