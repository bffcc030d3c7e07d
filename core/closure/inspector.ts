/** What only V8's inspector knows about a value. The session is in-process: no port is opened. */
import type { Debugger, Runtime, Session } from 'node:inspector';

export interface Scope {
  /** Such as `Closure (main)`, `Block` or `Module`. */
  description: string;
  /** The variables of the scope that any function captures, with their present values. */
  object: Record<string, unknown>;
}

export type FunctionFacts =
  | { kind: 'source'; scriptId: string; line: number; column: number; scopes: Scope[] }
  | { kind: 'bound'; target: object; receiver: unknown; args: unknown[] }
  | { kind: 'native' };

export interface Script {
  url: string;
  isModule: boolean;
}

const GROUP = 'spindle';
const BRIDGE = '__spindleInspectorBridge';

/** Values go to the inspector and come back through this object, so that they are never copied. */
const bridge: { subject?: unknown; received?: unknown[] } = {};
const scripts = new Map<string, Script>();
let connection: { session: Session; bridgeId: string } | undefined;

/** An in-process session answers before `post` returns. */
function post<Result>(session: Session, method: string, params: object = {}): Result {
  let outcome: { error: Error | null; result?: object } | undefined;
  session.post(method, params, (error, result) => (outcome = { error, result }));
  if (!outcome || outcome.error) throw outcome?.error ?? new Error(`The inspector did not answer ${method}`);
  return outcome.result as Result;
}

function connect(): NonNullable<typeof connection> {
  if (connection) return connection;
  const session = new (process.getBuiltinModule('node:inspector').Session)();
  session.connect();
  session.on('Debugger.scriptParsed', ({ params }: { params: Debugger.ScriptParsedEventDataType }) => {
    scripts.set(params.scriptId, { url: params.url, isModule: params.isModule === true });
  });
  Reflect.set(globalThis, BRIDGE, bridge);
  const { result } = post<Runtime.EvaluateReturnType>(session, 'Runtime.evaluate', { expression: BRIDGE });
  Reflect.deleteProperty(globalThis, BRIDGE);
  connection = { session, bridgeId: result.objectId as string };
  return connection;
}

interface Properties {
  internalProperties?: Runtime.InternalPropertyDescriptor[];
  privateProperties?: { name: string }[];
}

function inspect<T>(
  subject: object,
  read: (properties: Properties, fetch: (...remote: Runtime.RemoteObject[]) => unknown[]) => T,
): T {
  const { session, bridgeId } = connect();
  const call = (functionDeclaration: string, args: object[] = []) =>
    post<Runtime.CallFunctionOnReturnType>(session, 'Runtime.callFunctionOn', {
      objectId: bridgeId,
      objectGroup: GROUP,
      functionDeclaration,
      arguments: args,
    }).result;
  const fetch = (...remote: Runtime.RemoteObject[]) => {
    const args = remote.map(({ objectId, value, unserializableValue }) => ({ objectId, value, unserializableValue }));
    call('function (...values) { this.received = values; }', args);
    return bridge.received ?? [];
  };
  bridge.subject = subject;
  try {
    const { objectId } = call('function () { return this.subject; }');
    return read(
      post(session, 'Runtime.getProperties', { objectId, ownProperties: true, nonIndexedPropertiesOnly: true }),
      fetch,
    );
  } finally {
    bridge.subject = bridge.received = undefined;
    post(session, 'Runtime.releaseObjectGroup', { objectGroup: GROUP });
  }
}

export function inspectFunction(fn: object): FunctionFacts {
  return inspect(fn, ({ internalProperties = [] }, fetch) => {
    const internal = (name: string) => internalProperties.find((each) => each.name === `[[${name}]]`)?.value;
    const bound = ['TargetFunction', 'BoundThis', 'BoundArgs'].flatMap((name) => internal(name) ?? []);
    if (bound.length > 0) {
      const [target, receiver, args] = fetch(...bound) as [object, unknown, unknown[]];
      return { kind: 'bound', target, receiver, args: Array.from(args) };
    }
    const [location, scopes] = [internal('FunctionLocation')?.value, internal('Scopes')];
    if (!location || !scopes) return { kind: 'native' };
    const { scriptId, lineNumber: line, columnNumber: column } = location;
    return { kind: 'source', scriptId, line, column, scopes: Array.from(fetch(scopes)[0] as Scope[]) };
  });
}

/** The names of an object's `#private` members. */
export const privateMembers = (value: object): string[] =>
  inspect(value, ({ privateProperties = [] }) => privateProperties.map(({ name }) => name));

/** Every script that is loaded, by id. The debugger is on only for this call, so user code runs at full speed. */
export function listScripts(): ReadonlyMap<string, Script> {
  const { session } = connect();
  post(session, 'Debugger.enable');
  post(session, 'Debugger.disable');
  return scripts;
}

export const knownScript = (scriptId: string): Script | undefined => scripts.get(scriptId);
