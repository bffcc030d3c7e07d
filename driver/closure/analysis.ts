/** Reads a function's source: which outside variables it uses, and how to write it so that it stands alone. */
import {
  type AnyNode,
  type ClassExpression,
  type Expression,
  type Identifier,
  type Property,
  parseExpressionAt,
} from 'acorn';
import { analyze } from 'eslint-scope';
import { type FunctionCode, IMPORT, IMPORT_META, PARENT } from '../../core/closure/snapshot.ts';

export interface FreeVariable {
  name: string;
  /** The offset of the first assignment to it. */
  assignedAt?: number;
  /** The properties that are read from it, if it is used in no other way. */
  members?: Set<string>;
}

export interface Analysis extends Omit<FunctionCode, 'origin'> {
  variables: FreeVariable[];
  /** The offset in `source` of the place that V8 gives as the function's location. */
  anchor: number;
  isClass: boolean;
  usesThis: boolean;
  /** Why it cannot be shipped. */
  obstacle?: string;
}

type Edit = [start: number, end: number, text: string];

const MAX_CACHED = 10_000;
const cache = new Map<string, Analysis>();

function parse(text: string, sourceType: 'module' | 'script'): Expression {
  const options = {
    ecmaVersion: 'latest',
    ranges: true,
    allowImportExportEverywhere: true,
    allowSuperOutsideMethod: true,
    checkPrivateFields: false,
  } as const;
  const node = parseExpressionAt(text, 0, { ...options, sourceType });
  if (node.end !== text.length) throw new SyntaxError('not one expression');
  return node;
}

function parseFunction(text: string): { node: Expression; strict: boolean } | undefined {
  for (const sourceType of ['module', 'script'] as const) {
    try {
      return { node: parse(text, sourceType), strict: sourceType === 'module' };
    } catch {
      // Try the next reading.
    }
  }
  return undefined;
}

/** A method, getter or setter is no expression by itself. This writes it as a function. */
function methodAsFunction(text: string): string | undefined {
  const node = parseFunction(`{${text.replace(/^((?:async\s+|\*\s*)*)#/, '$1_')}\n}`)?.node;
  const method = node?.type === 'ObjectExpression' ? (node.properties[0] as Property).value : undefined;
  if (method?.type !== 'FunctionExpression') return undefined;
  return `${method.async ? 'async ' : ''}function${method.generator ? '*' : ''}${text.slice(method.start - 1)}`;
}

function walk(node: AnyNode, visit: (node: AnyNode, ancestors: AnyNode[]) => void, ancestors: AnyNode[] = []): void {
  visit(node, ancestors);
  ancestors.push(node);
  for (const child of Object.values(node).flat()) if (typeof child?.type === 'string') walk(child, visit, ancestors);
  ancestors.pop();
}

/** Keeps the line breaks of what it replaces, so that later lines keep their numbers. */
function applyEdits(text: string, edits: Edit[]): string {
  const outermost = edits.filter(
    ([start, end]) => !edits.some((other) => other[0] <= start && other[1] >= end && other[1] - other[0] > end - start),
  );
  let result = text;
  for (const [start, end, by] of outermost.sort((a, b) => b[0] - a[0])) {
    const breaks = text.slice(start, end).replace(/[^\n]/g, '');
    result = result.slice(0, start) + (breaks ? by + breaks : by.padEnd(end - start)) + result.slice(end);
  }
  return result;
}

const isWellKnownKey = (key: AnyNode) =>
  key.type === 'Literal' ||
  (key.type === 'MemberExpression' && key.object.type === 'Identifier' && key.object.name === 'Symbol');

/**
 * Takes out of a class what would run when it is defined again: its parent, static state, and methods with computed
 * names. Their present values are shipped instead.
 */
function classEdits(node: ClassExpression): Edit[] {
  const edits: Edit[] = node.superClass ? [[node.superClass.start, node.superClass.end, PARENT]] : [];
  for (const member of node.body.body) {
    const runsAtDefinition =
      member.type === 'StaticBlock' ||
      (member.type === 'PropertyDefinition'
        ? member.static && member.key.type !== 'PrivateIdentifier'
        : member.computed && !isWellKnownKey(member.key));
    if (runsAtDefinition) edits.push([member.start, member.end, ';']);
  }
  return edits;
}

function standalone(text: string): string | undefined {
  const source = /^(function|class|async function)\b/.test(text) || parseFunction(text) ? text : methodAsFunction(text);
  const node = source === undefined ? undefined : parseFunction(source)?.node;
  if (source === undefined || !node) return methodAsFunction(text); // a method may be named `class` or `function`
  const edits = node.type === 'ClassExpression' ? classEdits(node) : [];
  walk(node, (child) => {
    if (child.type === 'ImportExpression') edits.push([child.start, child.start + 'import'.length, IMPORT]);
    if (child.type === 'MetaProperty' && child.meta.name === 'import')
      edits.push([child.start, child.end, IMPORT_META]);
  });
  return applyEdits(source, edits);
}

const bindsThis = ({ type }: AnyNode) => ['FunctionExpression', 'FunctionDeclaration', 'ClassBody'].includes(type);

/** What `node` needs from its surroundings that no snapshot can give. */
function obstacleAt(node: AnyNode, ancestors: AnyNode[]): string | undefined {
  if (node.type === 'ThisExpression' && !ancestors.some(bindsThis)) {
    return 'is an arrow function that uses `this`, which plain `node` hides. Copy what it needs into a const first, or run it with `spindle submit`';
  }
  const needsHome = node.type === 'Super' || node.type === 'PrivateIdentifier';
  if (needsHome && !ancestors.some((each) => each.type === 'ClassBody' || (each.type === 'Property' && each.method))) {
    return `uses ${node.type === 'Super' ? '`super`' : `#${node.name}`} of the class that it was written in. Copy what it needs into a const first`;
  }
  return undefined;
}

function anchorOf(node: Expression, source: string): number {
  if (node.type === 'FunctionExpression') return source.indexOf('(', node.id?.end ?? 0);
  if (node.type !== 'ClassExpression') return 0;
  const made = node.body.body.find((member) => member.type === 'MethodDefinition' && member.kind === 'constructor');
  return made?.type === 'MethodDefinition' ? made.value.start : 0;
}

function analyse(text: string): Analysis {
  const source = standalone(text);
  const parsed = source === undefined ? undefined : parseFunction(source);
  const analysis: Analysis = {
    source: source ?? text,
    strict: parsed?.strict ?? true,
    mentions: [],
    variables: [],
    anchor: 0,
    isClass: false,
    usesThis: false,
  };
  if (!parsed) return { ...analysis, obstacle: 'has source that cannot be parsed' };
  const { node } = parsed;
  analysis.isClass = node.type === 'ClassExpression';
  analysis.anchor = anchorOf(node, analysis.source);

  const parents = new Map<AnyNode, AnyNode[]>();
  walk(node, (child, ancestors) => {
    if (child.type === 'Identifier') parents.set(child, ancestors.slice());
    analysis.usesThis ||= child.type === 'ThisExpression';
    analysis.obstacle ??= obstacleAt(child, ancestors);
  });

  const program = { type: 'Program', body: [{ type: 'ExpressionStatement', expression: node }], range: node.range };
  const scopes = analyze(program as never, { ecmaVersion: 2024, ignoreEval: true, fallback: 'iteration' } as never);
  const variables = new Map<string, FreeVariable>();
  for (const reference of scopes.globalScope?.through ?? []) {
    const identifier = reference.identifier as unknown as Identifier;
    const { name, start } = identifier;
    if (name === PARENT) continue;
    if (name === 'arguments')
      analysis.obstacle ??= 'uses `arguments` of the function around it. Copy what it needs into a const first';
    const ancestors = parents.get(identifier) ?? [];
    const [grandparent, parent] = [ancestors.at(-2), ancestors.at(-1)];
    const holder = parent?.type === 'AssignmentPattern' && parent.left === identifier ? grandparent : parent;
    const shorthand = holder?.type === 'Property' && holder.shorthand;
    if (!analysis.mentions.some(({ at }) => at === start)) analysis.mentions.push({ name, at: start, shorthand });

    const variable = variables.get(name) ?? { name, members: new Set<string>() };
    variables.set(name, variable);
    if (reference.isWrite()) variable.assignedAt ??= start;
    const member =
      parent?.type === 'MemberExpression' && !parent.computed ? (parent.property as Identifier).name : undefined;
    if (member === undefined) variable.members = undefined;
    else variable.members?.add(member);
    if (analysis.isClass && isEvaluatedAtDefinition(identifier, ancestors) && !(name in globalThis)) {
      analysis.obstacle ??= `needs \`${name}\` for a computed field name or a private static field. Use a module-level const instead`;
    }
  }
  analysis.variables = [...variables.values()];
  return analysis;
}

function isEvaluatedAtDefinition(identifier: Identifier, [, , member, ...inner]: AnyNode[]): boolean {
  if (member?.type !== 'PropertyDefinition' || inner.some(({ type }) => type.includes('Function'))) return false;
  return member.static || identifier.end <= member.key.end;
}

export function analyseFunction(text: string): Analysis {
  if (cache.size === MAX_CACHED) cache.clear();
  const analysis = cache.get(text) ?? analyse(text);
  cache.set(text, analysis);
  return analysis;
}
