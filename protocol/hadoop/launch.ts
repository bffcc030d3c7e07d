/** How one of our containers is started on a Hadoop node, which has nothing of Spindle installed. */
import { SpindleError } from '../errors.ts';
import { EXECUTOR_ENV, MASTER_ENV, PACKAGES_LINK } from '../messages/application.ts';
import type { LocalResource } from '../messages/yarn.ts';
import type { Launch } from '../yarn.ts';

export const HADOOP_ENV = 'SPINDLE_HADOOP_SPEC';
/** In any container, this holds what the submitter's Hadoop files said. The node's own, if it has any, are not read. */
export const HADOOP_CONF_ENV = 'SPINDLE_HADOOP_CONF';

/** Link names in a container's folder. */
export const NODE_LINK = '__node__';
export const SPINDLE_LINK = '__spindle__';
/**
 * Node looks for a package's dependencies only in folders that are really called `node_modules`, and Hadoop names an
 * unpacked archive as it likes. So the archive holds that folder, and the container links to it.
 */
export const PACKAGES_HOLDER_LINK = '__packages__';

/** The folder of built programs within the archive behind SPINDLE_LINK. */
export const PROGRAMS_FOLDER = 'dist';

export interface ShippedRuntime {
  /** Spindle, and Node unless the nodes have their own. */
  resources: Record<string, LocalResource>;
  /** The path of Node, from the container's folder. */
  node: string;
  /** What to say if that cannot be run. */
  nodeAdvice: string;
}

/** What an AM must be told on Hadoop, beside its MasterSpec. */
export interface HadoopSpec {
  /** `host:port` of each ResourceManager's scheduler. No variable of the container names them. */
  schedulers: string[];
  /** `http` or `https`, for the NodeManagers' pages. */
  webScheme: string;
  /** Whether NodeManagers kill a container for its virtual memory. */
  countsAddressSpace: boolean;
  runtime: ShippedRuntime;
}

export interface HadoopLaunch extends Launch {
  secrets: Record<string, Buffer>;
}

/** Hadoop copies a container's environment into its logs. These hold the application's secret and settings. */
const CONFIDENTIAL = [MASTER_ENV, EXECUTOR_ENV, HADOOP_ENV];

/** Hadoop pastes commands, values and link names into a bash script between double quotes, and escapes nothing. */
const inDoubleQuotes = (text: string) => text.replace(/["$`\\]/g, '\\$&');

/** Before that it replaces `{{`, `}}` and `<NAME>`. An empty pair of quotes hides them, and bash drops it. */
const literal = (value: string) => inDoubleQuotes(value).replace(/[{}<]/g, '$&""');

/** One word of a command, whatever is in it. */
const word = (text: string) => `'${text.replace(/['{}<]/g, (letter) => (letter === "'" ? "'\\''" : `${letter}''`))}'`;

/** Throws for a name that Hadoop's script would run, or choke on. */
export function checkNames(variables: string[], links: string[]): void {
  const variable = variables.find((name) => !/^[a-z_]\w*$/i.test(name));
  if (variable !== undefined) {
    throw new SpindleError(
      'BAD_SETTING',
      `Hadoop cannot set the environment variable "${variable}". Use only letters, digits and _ in its name.`,
    );
  }
  const link = links.find((name) => /["$`\\:\n]|^-/.test(name));
  if (link !== undefined) {
    throw new SpindleError(
      'BAD_FILE',
      `Hadoop cannot give a file the name ${JSON.stringify(link)}. Give it another with PATH#NAME.`,
    );
  }
}

export function toHadoopLaunch(launch: Launch, runtime: ShippedRuntime): HadoopLaunch {
  const variables = Object.entries(launch.environment);
  const resources = { ...launch.resources, ...runtime.resources };
  checkNames(Object.keys(launch.environment), Object.keys(resources));
  const script = [
    // glibc reserves 64 MB for each arena, and YARN may count address space.
    'export MALLOC_ARENA_MAX=2',
    // A node may have a log folder on each disk. This is the one that gets stdout.
    'export LOG_DIRS=<LOG_DIR>',
    '[ -n "$TMPDIR" ] || export TMPDIR="$PWD/tmp"',
    `SPINDLE_NODE=${word(runtime.node)} SPINDLE_RUNTIME=${SPINDLE_LINK}/${PROGRAMS_FOLDER}`,
    ...(PACKAGES_HOLDER_LINK in resources ? [`ln -s ${PACKAGES_HOLDER_LINK}/${PACKAGES_LINK} ${PACKAGES_LINK}`] : []),
    'shopt -s execfail',
    launch.command,
    `echo "The node $NM_HOST, which is $(uname -sm), cannot run Node." ${word(runtime.nodeAdvice)} >>"$LOG_DIRS/stderr"`,
    'exit 126',
  ];
  return {
    command: inDoubleQuotes(script.join('; ')),
    environment: Object.fromEntries(
      variables.filter(([name]) => !CONFIDENTIAL.includes(name)).map(([name, value]) => [name, literal(value)]),
    ),
    secrets: Object.fromEntries(
      variables.filter(([name]) => CONFIDENTIAL.includes(name)).map(([name, value]) => [name, Buffer.from(value)]),
    ),
    resources,
    serviceData: launch.serviceData,
  };
}
