/** Tells queries from commands, and holds the commands that work on the session alone. */
import { SqlError, unsupported } from '../errors.ts';
import type { Cursor, Parameters } from '../parser/cursor.ts';
import { namedExpression } from '../parser/expressions.ts';
import { cursorOver } from '../parser/parse.ts';
import type { Query } from '../parser/syntax.ts';
import { tableCommands } from '../tables/commands.ts';
import { GLOBAL_VIEWS } from './analysis-host.ts';
import { type Command, type CommandParser, type Result, textResult } from './command.ts';
import { functionCommands } from './function-statements.ts';
import type { Session } from './session.ts';
import { createTempView } from './temp-views.ts';
import { assignVariables, rowOf, variableCommands, variableName } from './variables.ts';

export type Statement = { query: Query } | { command: Command };

const SECRET = /secret|password|token|access[.]?key/i;
const OTHER_STATEMENTS =
  /^(CREATE|DROP|ALTER|INSERT|UPDATE|DELETE|MERGE|SHOW|DESC|DESCRIBE|DECLARE|EXECUTE|BEGIN|CALL|ADD|LIST|GRANT|REPLACE|COMMENT)$/;

export function parseStatement(text: string, parameters?: Parameters): Statement {
  const cursor = cursorOver(text, parameters);
  const statement = statementAt(cursor);
  cursor.expectEnd();
  return statement;
}

function statementAt(cursor: Cursor): Statement {
  const { position } = cursor;
  const own = [...variableCommands, setting, createView, explain, cache, executeImmediate, ...functionCommands];
  for (const parser of [...own, ...tableCommands]) {
    const command = parser(cursor);
    if (command) return { command };
    cursor.position = position;
  }
  if (OTHER_STATEMENTS.test(cursor.peek().key))
    throw unsupported(`the statement ${cursor.peek().key} ${cursor.peek(1).text}`, cursor.place);
  return { query: cursor.query() };
}

const createView: CommandParser = (cursor) => {
  const replace = cursor.acceptAny('CREATE OR REPLACE', 'CREATE');
  const global = cursor.accept('GLOBAL');
  if (!replace || !cursor.acceptAny('TEMPORARY VIEW', 'TEMP VIEW')) return undefined;
  const name = [...(global ? [GLOBAL_VIEWS] : []), ...cursor.qualifiedName()];
  const column = () => {
    const given = cursor.identifier();
    if (cursor.accept('COMMENT')) cursor.string();
    return given;
  };
  const columns = cursor.is('(') ? cursor.attempt(() => cursor.parenthesized(() => cursor.list(column))) : undefined;
  if (cursor.accept('COMMENT')) cursor.string();
  if (!cursor.accept('AS')) return undefined;
  const query: Query = { kind: 'alias', from: cursor.query(), columns };
  return async (session) => {
    const given = (await session.analyze(query)).columns.map((each) => each.name.toLowerCase());
    const twice = given.find((each, i) => given.indexOf(each) !== i);
    if (twice !== undefined)
      throw new SqlError('COLUMN_ALREADY_EXISTS', `The view has two columns named \`${twice}\`.`);
    createTempView(session, name, query, replace !== 'CREATE');
  };
};

function zoneAt(cursor: Cursor): string {
  if (cursor.accept('LOCAL')) return Intl.DateTimeFormat().resolvedOptions().timeZone;
  if (!cursor.is('INTERVAL')) return cursor.string();
  const offset = cursor.expression();
  const seconds =
    offset.kind === 'literal' && offset.type.kind === 'day-time' ? Number(offset.value) / 1e6 : Number.NaN;
  if (!Number.isInteger(seconds) || Math.abs(seconds) > 18 * 3600)
    throw new SqlError('INVALID_INTERVAL_FORMAT', 'An offset is whole seconds, and 18 hours at most.', offset.place);
  const clock = new Date(1000 * Math.abs(seconds)).toISOString().slice(11, 19).replace(/:00$/, '');
  return seconds === 0 ? 'Z' : (seconds < 0 ? '-' : '+') + clock;
}

const setting: CommandParser = (cursor) => {
  const listing = (pairs: [string, string | undefined][]) =>
    textResult(
      ['key', 'value'],
      pairs.map(([key, value]) => [
        key,
        value === undefined ? '<undefined>' : SECRET.test(key) ? '*********(redacted)' : value,
      ]),
    );
  if (cursor.accept('RESET')) {
    const name = cursor.rest().replaceAll('`', '');
    return async (session) => {
      for (const each of name ? [name] : Object.keys(session.changed)) session.set(each);
    };
  }
  if (cursor.accept('SET TIME ZONE')) {
    const zone = zoneAt(cursor);
    return async (session) => {
      session.set('spark.sql.session.timeZone', zone);
      return listing([['spark.sql.session.timeZone', zone]]);
    };
  }
  if (!cursor.accept('SET')) return undefined;
  const [, name, value] = (/^`?([^=`]*?)`?\s*(?:=\s*`?(.*?)`?)?$/s.exec(cursor.rest()) ??
    cursor.fail('name=value')) as (string | undefined)[];
  return async (session) => {
    if (!name || name === '-v') return listing(Object.entries(session.settings.properties).sort());
    if (value !== undefined) session.set(name, value);
    return listing([[name, session.setting(name)]]);
  };
};

const explain: CommandParser = (cursor) => {
  if (!cursor.accept('EXPLAIN')) return undefined;
  const mode = cursor.acceptAny('EXTENDED', 'COST', 'FORMATTED', 'CODEGEN');
  const { place } = cursor;
  const statement = statementAt(cursor);
  if (!('query' in statement)) throw unsupported('EXPLAIN of a command. Explain its query', place);
  return async (session) =>
    textResult(
      ['plan'],
      [[await session.explain(await session.analyze(statement.query), mode === 'EXTENDED' || mode === 'COST')]],
    );
};

export async function cacheTable(session: Session, name: string[], lazily: boolean): Promise<void> {
  const table: Query = { kind: 'table', name };
  await session.analyze(table);
  session.cache(session.cacheKey(name));
  if (!lazily)
    await session.collect(
      await session.analyze({
        kind: 'select',
        from: table,
        items: [{ kind: 'call', name: 'count', args: [{ kind: 'star', qualifier: [] }] }],
      }),
    );
}

const cache: CommandParser = (cursor) => {
  if (cursor.accept('CLEAR CACHE')) return async (session) => session.uncache();
  const verb = cursor.acceptAny('CACHE TABLE', 'CACHE LAZY TABLE', 'UNCACHE TABLE IF EXISTS', 'UNCACHE TABLE');
  if (!verb) return undefined;
  const name = cursor.qualifiedName();
  if (verb.startsWith('UNCACHE')) return async (session) => session.uncache(session.cacheKey(name));
  const query = cursor.accept('AS') || !cursor.atEnd ? cursor.query() : undefined;
  return async (session) => {
    if (query) createTempView(session, name, query, false);
    await cacheTable(session, name, verb === 'CACHE LAZY TABLE');
  };
};

const executeImmediate: CommandParser = (cursor) => {
  if (!cursor.accept('EXECUTE IMMEDIATE')) return undefined;
  const source = cursor.expression();
  const into = cursor.accept('INTO') ? cursor.list(() => variableName(cursor)) : undefined;
  const list = () => cursor.list(() => namedExpression(cursor));
  const given = cursor.accept('USING') ? (cursor.attempt(() => cursor.parenthesized(list)) ?? list()) : [];
  return async (session): Promise<Result | undefined> => {
    const { fields, rows } = await session.collect(await session.analyze(rowOf([source, ...given])));
    const [[text, ...values]] = rows;
    if (typeof text !== 'string')
      throw new SqlError('INVALID_EXPR_TYPE_FOR_QUERY_EXECUTE_IMMEDIATE', 'The statement must be a STRING, not NULL.');
    const parameters = values.flatMap((value, i) => {
      const { name, type } = fields[i + 1];
      return [name, String(i)].map((key) => [key, { kind: 'literal', type, value }]);
    });
    const statement = parseStatement(text, Object.fromEntries(parameters));
    if ('query' in statement)
      return into
        ? assignVariables(session, into, statement.query).then(() => undefined)
        : session.collect(await session.analyze(statement.query));
    if (into) throw new SqlError('INVALID_STATEMENT_FOR_EXECUTE_INTO', 'INTO needs a query.');
    return (await statement.command(session)) as Result | undefined;
  };
};

/** A command as the pages may show it. Its options can hold passwords. */
export const redacted = (command: string): string =>
  /password/i.test(command) ? `${command.trim().split(/\s+/, 3).join(' ')} …` : command;
