import type { CommandParser } from '../session/command.ts';
import { alterTable, dropRelation, refreshTable, truncateTable } from './statements/alter.ts';
import { analyzeTable } from './statements/analyze.ts';
import { createTable } from './statements/create.ts';
import { alterDatabase, createDatabase, dropDatabase, use } from './statements/databases.ts';
import { describe, showTableExtended } from './statements/describe.ts';
import { insert } from './statements/insert.ts';
import { loadData } from './statements/load.ts';
import { show } from './statements/show.ts';
import { alterView, createSourceView, createView } from './statements/views.ts';

/** The statements that work on the catalog. */
export const tableCommands: CommandParser[] = [
  createDatabase,
  alterDatabase,
  dropDatabase,
  use,
  createTable,
  createView,
  createSourceView,
  alterView,
  alterTable,
  dropRelation,
  truncateTable,
  refreshTable,
  insert,
  loadData,
  analyzeTable,
  show,
  showTableExtended,
  describe,
];
