/** ORC's types as a tree. A file lists them in pre-order, and a type's place in that list is its column id. */
import type { Message, TypeEntry } from './messages.ts';

/** By their numbers in a file. */
const KINDS = [
  'boolean',
  'byte',
  'short',
  'int',
  'long',
  'float',
  'double',
  'string',
  'binary',
  'timestamp',
  'list',
  'map',
  'struct',
  'union',
  'decimal',
  'date',
  'varchar',
  'char',
  'instant',
] as const;

export type OrcKind = (typeof KINDS)[number];

export interface OrcType {
  kind: OrcKind;
  /** A list's element, a map's key and value, or a struct's fields. */
  children?: OrcType[];
  /** Of a struct's fields. */
  names?: string[];
  precision?: number;
  scale?: number;
  attributes?: Record<string, string>;
}

/** A type in a file. */
export interface OrcColumn extends OrcType {
  id: number;
  children: OrcColumn[];
  names: string[];
}

/** The bytes of each value in a fixed column. Dates are days, timestamps microseconds, and decimals unscaled. */
export function widthOf({ kind, precision = 38 }: OrcType): number {
  if (kind === 'decimal') return precision <= 18 ? 8 : 16;
  if (kind === 'boolean' || kind === 'byte') return 1;
  if (kind === 'short') return 2;
  return kind === 'int' || kind === 'float' || kind === 'date' ? 4 : 8;
}

export const withDescendants = (column: OrcColumn): OrcColumn[] => [
  column,
  ...column.children.flatMap(withDescendants),
];

export function decodeSchema(entries: readonly Message<typeof TypeEntry>[]): OrcColumn {
  let next = 0;
  const visit = (id: number): OrcColumn => {
    const entry = entries[id];
    if (id !== next++ || !entry) throw new Error('its types do not form a tree');
    const kind = KINDS[entry.kind];
    if (!kind) throw new Error(`column ${id} has the unknown type ${entry.kind}`);
    const { subtypes, fieldNames: names } = entry;
    const arities: Partial<Record<OrcKind, number>> = { list: 1, map: 2, struct: names.length, union: subtypes.length };
    if (subtypes.length !== (arities[kind] ?? 0)) throw new Error(`column ${id} has the wrong number of children`);
    const attributes = Object.fromEntries(entry.attributes.map(({ key, value }) => [key, value]));
    const column: OrcColumn = { id, kind, names, attributes, children: subtypes.map(visit) };
    if (kind !== 'decimal') return column;
    // Hive 0.11 stated neither.
    const [precision, scale] = entry.precision ? [entry.precision, entry.scale ?? 0] : [38, 10];
    if (precision > 38 || scale > precision) throw new Error(`column ${id} is a decimal(${precision},${scale})`);
    return { ...column, precision, scale };
  };
  return visit(0);
}

export function encodeSchema(root: OrcType): Message<typeof TypeEntry>[] {
  const entries: Message<typeof TypeEntry>[] = [];
  const visit = ({ kind, children = [], names = [], precision, scale, attributes = {} }: OrcType): number => {
    const subtypes: number[] = [];
    const pairs = Object.entries(attributes).map(([key, value]) => ({ key, value }));
    const id = entries.length;
    entries.push({ kind: KINDS.indexOf(kind), subtypes, fieldNames: names, precision, scale, attributes: pairs });
    for (const child of children) subtypes.push(visit(child));
    return id;
  };
  visit(root);
  return entries;
}
