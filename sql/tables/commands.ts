import type { CommandParser } from '../session/command.ts';

/** The statements that work on the catalog. */
export const tableCommands: CommandParser[] = [];
