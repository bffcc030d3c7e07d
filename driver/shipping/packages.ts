/** The npm packages that an application needs on other machines. */
import { createHash, randomUUID } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, realpathSync, statSync } from 'node:fs';
import { cp, rename, rm } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { basename, dirname, join } from 'node:path';
import type { ModuleRoot } from '../../core/closure/modules.ts';
import { Home } from '../../protocol/home.ts';
import { PACKAGES_LINK } from '../../protocol/messages/application.ts';
import { launchedWith } from '../process/launch.ts';
import type { ShippedFile } from './files.ts';

/** Versions that need each other in a ring could be nested without end. */
const MAX_NESTING = 16;
const KEPT_ARCHIVES = 16;

interface Manifest {
  type?: string;
  dependencies?: object;
  optionalDependencies?: object;
  peerDependencies?: object;
}

function manifestOf(folder: string): Manifest | undefined {
  const file = join(folder, 'package.json');
  return existsSync(file) ? JSON.parse(readFileSync(file, 'utf8').replace(/^\uFEFF/, '')) : undefined;
}

function dependenciesOf(folder: string): string[] {
  const { dependencies, optionalDependencies, peerDependencies } = manifestOf(folder) ?? {};
  return Object.keys({ ...dependencies, ...optionalDependencies, ...peerDependencies });
}

function* upwardsFrom(folder: string): Generator<string> {
  yield folder;
  if (dirname(folder) !== folder) yield* upwardsFrom(dirname(folder));
}

function installedFrom(folder: string, name: string): string | undefined {
  const found = [...upwardsFrom(folder)]
    .map((each) => join(each, 'node_modules', name))
    .find((each) => existsSync(each));
  return found && realpathSync(found);
}

/** The installed package that a file belongs to. */
export function packageOf(file: string): { name: string; folder: string } | undefined {
  const match = /^.*\/node_modules\/((?:@[^/]+\/)?[^/]+)(?=\/)/.exec(file);
  return match ? { name: match[1], folder: match[0] } : undefined;
}

export const usesSpindle = (folder: string): boolean => dependenciesOf(folder).includes('spindle');

export function isModuleFile(file: string): boolean {
  if (!file.endsWith('.js')) return file.endsWith('.mjs');
  for (const folder of upwardsFrom(dirname(file))) {
    const manifest = manifestOf(folder);
    if (manifest) return manifest.type === 'module';
  }
  return false;
}

/**
 * Lays the packages and all that they depend on out as npm would: at the top where the name is free, and otherwise
 * under the package that needs that version. Gives the real folder for each place in `node_modules`.
 */
export function placePackages(imported: Readonly<Record<string, string>>): Map<string, string> {
  const places = new Map(Object.entries(imported));
  for (const [place, folder] of places) {
    const nesting = place.split('/node_modules/');
    for (const name of nesting.length < MAX_NESTING ? dependenciesOf(folder) : []) {
      const installed = installedFrom(folder, name);
      if (!installed) continue;
      const candidates = [
        ...nesting.map((_, up) => [...nesting.slice(0, nesting.length - up), name].join('/node_modules/')),
        name,
      ];
      const visible = candidates.find((each) => places.has(each));
      if (visible === undefined) places.set(name, installed);
      else if (places.get(visible) !== installed) places.set(candidates[0], installed);
    }
  }
  return places;
}

/** What `submit` found the application to import. Under plain `node`, the packages that its own files name. */
export function packagesOfThisProgram(): Map<string, string> {
  return placePackages(launchedWith()?.packages ?? scanImports(process.argv[1]));
}

function scanImports(entry: string | undefined): Record<string, string> {
  if (!entry || !existsSync(entry)) return {};
  const { buildSync } = createRequire(import.meta.url)('esbuild') as typeof import('esbuild');
  const options = {
    bundle: true,
    write: false,
    metafile: true,
    packages: 'external',
    platform: 'node',
    format: 'esm',
    logLevel: 'silent',
  } as const;
  const packages: Record<string, string> = {};
  try {
    for (const [file, { imports }] of Object.entries(
      buildSync({ ...options, entryPoints: [entry], absWorkingDir: '/' }).metafile.inputs,
    )) {
      for (const { path } of imports.filter(({ external }) => external)) {
        const name = /^(@[^/]+\/)?[^/]+/.exec(path)?.[0];
        const folder = name && name !== 'spindle' ? installedFrom(dirname(`/${file}`), name) : undefined;
        if (name && folder) packages[name] ??= folder;
      }
    }
  } catch {
    // Node runs it, though the bundler cannot read it. Executors then load packages from the driver's own paths.
  }
  return packages;
}

export const rootsOf = (places: ReadonlyMap<string, string>): ModuleRoot[] =>
  [...places].map(([place, folder]) => ({ folder, id: `${PACKAGES_LINK}/${place}` }));

/** A package's own content: what it depends on has a place of its own. */
const isOwn = (folder: string, path: string) => path !== join(folder, 'node_modules') && existsSync(path);

function fingerprint(places: ReadonlyMap<string, string>): string {
  const hash = createHash('sha256');
  for (const [place, folder] of [...places].sort()) {
    const paths = [folder];
    for (const path of paths) {
      const found = statSync(path);
      if (found.isDirectory())
        paths.push(
          ...readdirSync(path)
            .map((name) => join(path, name))
            .filter((each) => isOwn(folder, each)),
        );
      else hash.update(`${place} ${path} ${found.size} ${found.mtimeMs} ${found.ctimeMs}\n`);
    }
  }
  return hash.digest('hex');
}

/** The packages as one archive, which is made again only when one of their files has changed. */
export async function packageArchive(places: ReadonlyMap<string, string>): Promise<ShippedFile[]> {
  if (places.size === 0) return [];
  const cache = new Home().folder('cache', 'packages');
  const path = join(cache, `${fingerprint(places)}.tar`);
  if (!existsSync(path)) {
    const draft = join(cache, `.${randomUUID()}`);
    try {
      for (const [place, folder] of places) {
        await cp(folder, join(draft, place), {
          recursive: true,
          dereference: true,
          filter: (each) => isOwn(folder, each),
        });
      }
      const { create } = await import('tar');
      await create({ file: `${draft}.tar`, cwd: draft, portable: true, noMtime: true }, ['.']);
      await rename(`${draft}.tar`, path);
    } finally {
      await Promise.all(
        [draft, `${draft}.tar`, ...staleArchives(cache)].map((each) => rm(each, { recursive: true, force: true })),
      );
    }
  }
  return [{ path, link: PACKAGES_LINK, type: 'ARCHIVE' }];
}

function staleArchives(cache: string): string[] {
  const madeAt = (file: string) => statSync(file, { throwIfNoEntry: false })?.mtimeMs ?? 0;
  const archives = readdirSync(cache)
    .map((name) => join(cache, name))
    .filter((file) => !basename(file).startsWith('.'));
  return archives.sort((a, b) => madeAt(b) - madeAt(a)).slice(KEPT_ARCHIVES);
}
