import type { Settings } from '../../protocol/settings/settings.ts';
import type { Query } from '../parser/syntax.ts';
import type { Source } from '../sources/source.ts';

/** The databases, tables and views that outlive a session. */
export class Catalog {
  /** The database that a name without one is in. */
  current = 'default';

  constructor(readonly settings: () => Settings) {}

  /** `name` has one to three parts. `current` is the database that was in use when the query was given. */
  async lookup(_name: string[], _current: string): Promise<{ from: Source | Query; qualifier: string[] } | undefined> {
    return undefined;
  }

  /** For suggestions. */
  async tableNames(_database: string): Promise<string[]> {
    return [];
  }
}
