/** `GROUP BY session_window(time, gap)`, rewritten as window functions that give each row its session. */
import { SqlError } from '../errors.ts';
import {
  type CallSyntax,
  callOf,
  nameOf,
  type Query,
  type SelectQuery,
  STAR,
  type Syntax,
  textOf,
  type WindowSyntax,
} from '../parser/syntax.ts';
import { INT, INTERVAL } from '../types/data-type.ts';

const NAME = 'session_window';

const isSession = (syntax: Syntax): syntax is Syntax & CallSyntax =>
  syntax.kind === 'call' && syntax.name.toLowerCase() === NAME;
const int = (value: number): Syntax => ({ kind: 'literal', type: INT, value });
const over = (name: string, value: Syntax, window: WindowSyntax): Syntax => ({ ...callOf(name, value), over: window });

const adding = (from: Query, columns: Record<string, Syntax>): Query => ({
  kind: 'select',
  from,
  items: [STAR, ...Object.entries(columns).map(([name, value]): Syntax => ({ kind: 'alias', value, names: [name] }))],
});

export function withSessionWindow<Given extends SelectQuery>(query: Given): Given {
  const keys = query.groupBy?.factors.flat(2) ?? [];
  const call = keys.find(isSession);
  if (!call || !query.groupBy) return query;
  const partitionBy = keys.filter((key) => key !== call);
  if (
    call.args.length !== 2 ||
    query.groupBy.hasSets ||
    partitionBy.some((key) => isSession(key) || key.kind === 'literal')
  )
    throw new SqlError(
      'INVALID_SESSION_WINDOW',
      `${NAME} takes a time and a gap, and comes once in a plain GROUP BY that has no positions.`,
      call.place,
    );

  const [start, end, reach, session] = ['$start', '$end', '$reach', '$session'].map((name) => nameOf(name));
  // Adding nothing makes a timestamp of a string or a date, and leaves one without a zone as it is.
  const time = callOf('timestampadd', textOf('SECOND'), int(0), call.args[0]);
  const spans = adding(query.from, {
    $start: time,
    $end: callOf('+', time, { kind: 'cast', value: call.args[1], type: INTERVAL, orNull: false }),
  });
  const inOrder = { partitionBy, orderBy: [{ by: start, descending: false, nullsFirst: true }] };
  const earlier: WindowSyntax = {
    ...inOrder,
    frame: { unit: 'ROWS', from: { kind: 'preceding' }, to: { kind: 'preceding', offset: int(1) } },
  };
  const reached = adding(
    { kind: 'filter', from: spans, condition: callOf('>', end, start) },
    { $reach: over('max', end, earlier) },
  );
  const numbered = adding(reached, {
    $session: over('sum', callOf('if', callOf('<=', start, reach), int(0), int(1)), inOrder),
  });
  const whole = { partitionBy: [...partitionBy, session], orderBy: [] };
  const bounds = callOf(
    'named_struct',
    textOf('start'),
    over('min', start, whole),
    textOf('end'),
    over('max', end, whole),
  );

  const named = (syntax: Syntax): Syntax =>
    syntax.kind === 'alias' ? { ...syntax, value: named(syntax.value) } : isSession(syntax) ? nameOf(NAME) : syntax;
  const factors = query.groupBy.factors.map((sets) => sets.map((set) => set.map(named)));
  return {
    ...query,
    from: adding(numbered, { [NAME]: bounds }),
    items: query.items.map(named),
    groupBy: { ...query.groupBy, factors },
  };
}
