import { copyFileSync, existsSync, mkdirSync, symlinkSync } from 'node:fs';
import Module from 'node:module';
import { basename, dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { formatReport, reportError, SpindleError } from '../../protocol/errors.ts';
import { type DriverSpec, PACKAGES_LINK, RUNTIME_LINK } from '../../protocol/messages/application.ts';
import { RUNTIME_DIR } from '../../protocol/runtime.ts';
import { Settings } from '../../protocol/settings/settings.ts';
import { inUserTerms } from '../closure/source-places.ts';
import { say, showProgress } from '../events/terminal.ts';
import { placeFiles } from '../shipping/files.ts';
import { endAll, isDying } from './ending.ts';
import { setLaunch } from './launch.ts';

/** An error as a user should see it. Ours explain themselves; others get their stack, without the engine's frames. */
export function describeError(error: unknown): string {
  return error instanceof SpindleError ? error.message : formatReport(inUserTerms(reportError(error)));
}

/** Runs the user's bundle in this process, as `node` would run their file. */
export async function runProgram(spec: DriverSpec): Promise<void> {
  const { program, master } = spec;
  setLaunch(spec);
  let failing = false;
  const fail = async (error: unknown) => {
    if (failing || isDying()) return;
    failing = true;
    const diagnostics = describeError(error);
    showProgress([]);
    say(diagnostics);
    await endAll({ finalStatus: 'FAILED', diagnostics }).catch(() => {});
    process.stdout.write('', () => process.exit(1));
  };
  process.on('uncaughtException', (error) => process.listenerCount('uncaughtException') === 1 && fail(error));
  process.setSourceMapsEnabled(true);
  process.argv = [process.execPath, program.file, ...program.args];

  try {
    const bundle = master ? join(master.folder, `__run__${basename(program.bundle)}`) : program.bundle;
    // A localised file is a link into the node's cache, and Node would look for packages beside its target.
    if (master) copyFileSync(program.bundle, bundle);
    else await placeFiles(new Settings(spec.properties));
    linkImports(dirname(bundle), spec.packages ?? {});
    if (existsSync(program.cwd)) process.chdir(program.cwd);
    const exported = bundle.endsWith('.cjs') ? loadAsMain(bundle) : await import(pathToFileURL(bundle).href);
    if (program.exportName !== undefined) await entryPoint(exported, program.exportName, program.file)(program.args);
  } catch (error) {
    await fail(error);
  }
}

function linkImports(folder: string, packages: Record<string, string>): void {
  if (!existsSync(join(folder, RUNTIME_LINK))) symlinkSync(RUNTIME_DIR, join(folder, RUNTIME_LINK));
  for (const [name, target] of Object.entries(packages)) {
    const link = join(folder, PACKAGES_LINK, name);
    mkdirSync(dirname(link), { recursive: true });
    symlinkSync(target, link);
  }
}

/** So that `require.main === module` holds in it. */
const loadAsMain = (file: string) =>
  (Module as unknown as { _load(file: string, parent: null, isMain: true): unknown })._load(file, null, true);

/** `--class` names an exported function, or an exported class or object with a `main`. */
function entryPoint(exported: Record<string, unknown>, name: string, file: string): (args: string[]) => unknown {
  const value = exported[name] as { main?: unknown } | undefined;
  if (typeof value?.main === 'function') return value.main.bind(value);
  if (typeof value === 'function') return value as (args: string[]) => unknown;
  const known = Object.keys(exported).join(', ') || 'nothing';
  throw new SpindleError(
    'NO_SUCH_EXPORT',
    `--class is "${name}", but ${basename(file)} exports no function of that name. It exports: ${known}.`,
  );
}
