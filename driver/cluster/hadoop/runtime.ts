/** Spindle and Node, packed for nodes that have neither. */
import { randomUUID } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, realpathSync, statSync } from 'node:fs';
import { cp, rename, rm } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { machine, type as system } from 'node:os';
import { join, resolve } from 'node:path';
import { SpindleError } from '../../../protocol/errors.ts';
import { NODE_LINK, PROGRAMS_FOLDER, type ShippedRuntime, SPINDLE_LINK } from '../../../protocol/hadoop/launch.ts';
import { Home } from '../../../protocol/home.ts';
import { BUILD, RUNTIME_DIR } from '../../../protocol/runtime.ts';
import type { Settings } from '../../../protocol/settings/settings.ts';
import { workingDirectory } from '../../process/launch.ts';
import type { ShippedFile } from '../../shipping/files.ts';
import { placePackages } from '../../shipping/packages.ts';

/** Of our dependencies, those that only `submit` and the daemons load, and those that only SQL does. */
const NEVER_IN_CONTAINERS = ['@types/node', 'esbuild', 'fastify', 'pino'];
const FOR_SQL = /^(@duckdb\/.*|better-sqlite3|mysql2|pg)$/;

/** A node sets the permissions of each file that it unpacks, so what cannot run is left out. */
const INERT = /\.([cm]?ts|map|md|c|h|[ch]pp|cc|[oad]|mk|gypi?)$/;
const KEPT_ARCHIVES = 4;

function dependencies(withSql: boolean): Map<string, string> {
  const manifest = join(RUNTIME_DIR, '../package.json');
  const { resolve: lookUp } = createRequire(manifest);
  const installed = Object.keys(JSON.parse(readFileSync(manifest, 'utf8')).dependencies)
    .filter((name) => !NEVER_IN_CONTAINERS.includes(name) && (withSql || !FOR_SQL.test(name)))
    .flatMap((name) => {
      const folder = lookUp.paths(name)?.find((each) => existsSync(join(each, name)));
      return folder ? [[name, realpathSync(join(folder, name))]] : [];
    });
  const places = placePackages(Object.fromEntries(installed));
  return new Map([...places].filter(([place]) => !/(^|\/)@types\//.test(place)));
}

/** The archive is made once for each build. Its bytes follow from its files alone, so machines share the staged copy. */
export async function runtimeArchive(withSql: boolean): Promise<ShippedFile> {
  const cache = new Home().folder('cache', 'runtime');
  const traits = [BUILD.id, process.platform, process.arch, process.versions.modules, withSql ? 'sql' : 'core'];
  const path = join(cache, `${traits.join('-')}.tar`);
  if (!existsSync(path)) {
    const draft = join(cache, `.${randomUUID()}`);
    try {
      await pack(draft, withSql);
      await rename(`${draft}.tar`, path);
    } finally {
      const madeAt = (file: string) => statSync(file, { throwIfNoEntry: false })?.mtimeMs ?? 0;
      const archives = readdirSync(cache).flatMap((name) => (name.startsWith('.') ? [] : join(cache, name)));
      const stale = archives.sort((a, b) => madeAt(b) - madeAt(a)).slice(KEPT_ARCHIVES);
      await Promise.all([draft, `${draft}.tar`, ...stale].map((each) => rm(each, { recursive: true, force: true })));
    }
  }
  return { path, link: SPINDLE_LINK, type: 'ARCHIVE' };
}

async function pack(draft: string, withSql: boolean): Promise<void> {
  const copy = (from: string, to: string, left: string) =>
    cp(from, join(draft, to), {
      recursive: true,
      dereference: true,
      filter: (each) => each !== join(from, left) && existsSync(each) && !(INERT.test(each) && statSync(each).isFile()),
    });
  await copy(RUNTIME_DIR, PROGRAMS_FOLDER, 'types');
  for (const [place, folder] of dependencies(withSql)) await copy(folder, `node_modules/${place}`, 'node_modules');
  const files = readdirSync(draft, { recursive: true, encoding: 'utf8' })
    .filter((name) => statSync(join(draft, name)).isFile())
    .sort();
  const { create } = await import('tar');
  await create({ file: `${draft}.tar`, cwd: draft, portable: true, noMtime: true }, files);
}

interface ContainerNode extends Omit<ShippedRuntime, 'resources'> {
  /** The binary, unless the nodes have it. */
  files: ShippedFile[];
  /** For an ApplicationMaster where YARN counts address space. */
  masterFlags: string[];
}

/** With no compiler, V8 reserves 500 MB less. Before Node 24 it warns that this costs WebAssembly, unless that is off. */
const JITLESS = Number.parseInt(process.versions.node, 10) < 24 ? ['--jitless', '--no-expose-wasm'] : ['--jitless'];

/** The Node that containers run. */
export function nodeFor(settings: Settings): ContainerNode {
  const chosen = settings.get('spindle.yarn.node');
  const remedy =
    'Set spindle.yarn.node to a Node binary that suits the nodes, or to local:PATH for one that they have.';
  if (chosen?.startsWith('local:')) {
    const node = chosen.replace(/^local:(\/\/(?=\/))?/, '');
    return { files: [], masterFlags: [], node, nodeAdvice: `spindle.yarn.node says that it is at ${node}. ${remedy}` };
  }
  const path = chosen === undefined ? process.execPath : resolve(workingDirectory(), chosen);
  if (!statSync(path, { throwIfNoEntry: false })?.isFile())
    throw new SpindleError('BAD_SETTING', `spindle.yarn.node names ${path}, which is not a file. ${remedy}`);
  const origin = chosen === undefined ? `the submitter's own, for ${system()} ${machine()}` : path;
  return {
    files: [{ path, link: NODE_LINK, type: 'FILE' }],
    masterFlags: chosen === undefined ? JITLESS : [], // another Node may not know these flags
    node: `./${NODE_LINK}`,
    nodeAdvice: `The binary that was sent, ${origin}, is for another architecture or system. ${remedy}`,
  };
}
