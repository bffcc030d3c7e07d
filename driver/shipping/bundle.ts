/**
 * Makes one JavaScript file of an application's own sources. Packages stay out of it: they are loaded from a
 * `node_modules` beside the bundle, so that they run exactly as published, native addons included.
 */
import { readFileSync, realpathSync, statSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { isBuiltin } from 'node:module';
import { dirname, extname, relative, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { BuildFailure, Loader, Message, OnResolveArgs, OnResolveResult, PluginBuild } from 'esbuild';
import { SpindleError } from '../../protocol/errors.ts';
import { PACKAGES_LINK, RUNTIME_LINK } from '../../protocol/messages/application.ts';
import { isModuleFile, packageOf, usesSpindle } from './packages.ts';

export interface Bundle {
  name: 'application.mjs' | 'application.cjs';
  code: string;
  /** The application's file, with links resolved. */
  entry: string;
  /** The folder of each package that it imports, by its name in `node_modules`. */
  packages: Record<string, string>;
}

const SOURCE_FILE = /\.[cm]?[jt]sx?$/;
const META = '__spindleMeta';
const REQUIRE_BANNER =
  "import { createRequire as __spindleRequire } from 'node:module'; const require = __spindleRequire(import.meta.url);";

export async function bundleApplication(file: string): Promise<Bundle> {
  const entry = checkedEntry(file);
  const isScript = /\.c[jt]s$/.test(entry) || /\brequire\.main\s*[!=]==?\s*module\b/.test(readFileSync(entry, 'utf8'));
  const packages: Bundle['packages'] = {};
  const esbuild = await import('esbuild');
  try {
    const { outputFiles = [] } = await esbuild.build({
      entryPoints: [entry],
      absWorkingDir: dirname(entry),
      bundle: true,
      write: false,
      platform: 'node',
      format: isScript ? 'cjs' : 'esm',
      target: `node${process.versions.node}`,
      // `this` in an arrow function is invisible to closure capture. Lowered, it is an ordinary variable.
      supported: { arrow: false },
      mainFields: ['main'],
      conditions: [],
      treeShaking: false,
      charset: 'utf8',
      banner: isScript ? {} : { js: REQUIRE_BANNER },
      define: { 'import.meta': META, __dirname: `${META}.dirname`, __filename: `${META}.filename` },
      // Seen from the root, sources have the same names wherever the bundle is run.
      outfile: '/application.js',
      sourceRoot: 'file:///',
      sourcemap: 'inline',
      sourcesContent: false,
      logLevel: 'silent',
      plugins: [{ name: 'spindle', setup: (build) => new ImportRules(build, entry, packages) && undefined }],
    });
    return {
      name: isScript ? 'application.cjs' : 'application.mjs',
      code: withClassNames(outputFiles[0].text),
      entry,
      packages,
    };
  } catch (error) {
    const { errors } = error as Partial<BuildFailure>;
    throw errors ? new SpindleError('BAD_APPLICATION', errors.map((each) => describe(each, entry)).join('\n')) : error;
  } finally {
    await esbuild.stop();
  }
}

function checkedEntry(file: string): string {
  const found = statSync(file, { throwIfNoEntry: false });
  if (!found)
    throw new SpindleError('NO_APPLICATION', `The application file ${resolve(file)} does not exist. Check the path.`);
  if (!found.isFile() || !SOURCE_FILE.test(file)) {
    throw new SpindleError(
      'BAD_APPLICATION',
      `${resolve(file)} is not a .ts, .js, .mjs or .cjs file. Name the application's main file.`,
    );
  }
  return realpathSync(file);
}

function describe({ text, location }: Message, entry: string): string {
  const advice = text.startsWith('Could not resolve') ? '. Check the name, or install the package' : '';
  if (!location) return `${text}${advice}.`;
  const { file, line, column, lineText } = location;
  const place = `${relative('', resolve(dirname(entry), file))}:${line}:${column + 1}`;
  const shown = lineText.replace(new RegExp(`^var ${META} = .*?\\}; `), '');
  const caret = shown.slice(0, Math.max(0, column - (lineText.length - shown.length))).replace(/\S/g, ' ');
  return `${place}: ${text}${advice}.\n  ${shown.slice(0, 200)}\n  ${caret.slice(0, 200)}^`;
}

/** esbuild calls a class that mentions itself `_Name`. The name is part of object files, and of what users print. */
const withClassNames = (code: string) =>
  code.replace(
    /^\s*(?:(?:var|let) )?([\w$]+) = class _\1\b.*\{$/gm,
    "$& static { Object.defineProperty(this, 'name', { value: '$1' }); }",
  );

/** Decides, for each import, whether it is bundled or loaded from beside the bundle. */
class ImportRules {
  constructor(
    private readonly build: PluginBuild,
    private readonly entry: string,
    private readonly packages: Bundle['packages'],
  ) {
    build.onResolve({ filter: /./, namespace: 'required' }, ({ path }) => ({ path, external: true }));
    build.onResolve({ filter: /^[^./]|node_modules/ }, (args) => this.resolve(args));
    // Through `require`, a CommonJS package has all its named exports, not only those that Node can detect.
    build.onLoad({ filter: /./, namespace: 'required' }, ({ path }) => ({
      contents: `module.exports = require(${JSON.stringify(path)});`,
    }));
    build.onLoad({ filter: SOURCE_FILE, namespace: 'file' }, ({ path }) => this.load(path));
  }

  private async resolve({
    path,
    kind,
    importer,
    resolveDir,
    pluginData,
    with: attributes,
  }: OnResolveArgs): Promise<OnResolveResult | undefined> {
    if (pluginData === this || kind === 'entry-point' || isBuiltin(path)) return undefined;
    const own = /^spindle(?:\/(sql))?$/.exec(path);
    if (own) return { path: `./${RUNTIME_LINK}/${own[1] ?? 'index'}.js`, external: true };

    const found = await this.build.resolve(path, { kind, importer, resolveDir, with: attributes, pluginData: this });
    const owner = found.errors.length === 0 ? packageOf(found.path) : undefined;
    // A package built on Spindle must see the running one, so it is bundled like the application's own code.
    if (
      !owner ||
      owner.folder === packageOf(this.entry)?.folder ||
      usesSpindle(owner.folder) ||
      !/\.([cm]?js|node)$/.test(found.path)
    )
      return undefined;
    let name = owner.name;
    while ((this.packages[name] ??= owner.folder) !== owner.folder) name += '_';
    const beside = `./${PACKAGES_LINK}/${name}${found.path.slice(owner.folder.length)}`;
    if (kind === 'import-statement' && !isModuleFile(found.path)) return { path: beside, namespace: 'required' };
    return { path: kind.startsWith('require') ? beside : beside.replace(/[%#?]/g, encodeURIComponent), external: true };
  }

  /** Each file keeps its own `import.meta` and `__dirname`. */
  private async load(path: string): Promise<{ contents: string; loader: Loader } | undefined> {
    const text = await readFile(path, 'utf8');
    if (!/import\.meta|__dirname|__filename/.test(text)) return undefined;
    // The bundler does not follow a `require` made with createRequire, but its packages must be shipped too.
    for (const [, name] of text.includes('createRequire')
      ? text.matchAll(/\brequire\(\s*['"]([^./'"][^'"]*)['"]\s*\)/g)
      : []) {
      await this.resolve({
        path: name,
        kind: 'require-call',
        importer: path,
        resolveDir: dirname(path),
        namespace: 'file',
        pluginData: undefined,
        with: {},
      });
    }
    const meta = { url: pathToFileURL(path).href, filename: path, dirname: dirname(path), main: path === this.entry };
    const contents = `var ${META} = ${JSON.stringify(meta)}; ${text.replace(/^\uFEFF?(#!.*)?/, '')}`;
    return { contents, loader: extname(path).replace(/^\.[cm]?/, '') as Loader };
  }
}
