/** The Hadoop client configuration of this process. */
import { existsSync } from 'node:fs';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { kerberosRefusal } from '../../protocol/hadoop/http.ts';
import { HADOOP_CONF_ENV } from '../../protocol/hadoop/launch.ts';
import { fromEnv, toEnv } from '../../protocol/runtime.ts';
import type { Properties, Settings } from '../../protocol/settings/settings.ts';

/** All that a container needs to find HDFS. The rest of the files may hold passwords. */
const NEEDED_IN_CONTAINERS =
  /^(fs\.default(FS|\.name)|hadoop\.security\.authentication|dfs\.(replication|blocksize|http\.policy|webhdfs\.enabled|ha\.namenodes\..*|namenode\.(rpc|https?)-address.*))$/;

const FILES = ['core-site.xml', 'hdfs-site.xml', 'yarn-site.xml'];

export class HadoopConfiguration {
  constructor(readonly properties: Readonly<Properties>) {}

  /** An empty value counts as none, as in Hadoop. */
  get(name: string): string | undefined {
    return this.properties[name] || undefined;
  }

  list(name: string): string[] {
    return this.get(name)?.match(/[^\s,]+/g) ?? [];
  }

  get defaultFileSystem(): string | undefined {
    return this.get('fs.defaultFS') ?? this.get('fs.default.name');
  }

  refuseKerberos(): void {
    if (this.get('hadoop.security.authentication')?.toLowerCase() === 'kerberos')
      throw kerberosRefusal('hadoop.security.authentication is kerberos in core-site.xml');
  }

  /** The variables with which a container sees HDFS as this process does. */
  forContainers(): Record<string, string> {
    const needed = Object.entries(this.properties).filter(([name]) => NEEDED_IN_CONTAINERS.test(name));
    return { [HADOOP_CONF_ENV]: toEnv(Object.fromEntries(needed)), HADOOP_USER_NAME: hadoopUser() };
  }
}

/** Without Kerberos, Hadoop takes a caller's word for who it is. */
export function hadoopUser(): string {
  try {
    return process.env.HADOOP_USER_NAME || userInfo().username;
  } catch {
    return 'dr.who'; // Hadoop's name for a user who has none
  }
}

/** Spindle's own folder in HDFS, for this user. */
export const hadoopHome = (settings: Settings): string =>
  `${settings.get('spark.yarn.stagingDir').replace(/(?<!:\/+)\/+$/, '')}/${hadoopUser()}/.spindle`;

/** The first of Hadoop's folders that has a file of this name gives it. */
export const configurationFile = (name: string): string | undefined =>
  (name === 'yarn-site.xml' ? ['YARN_CONF_DIR', 'HADOOP_CONF_DIR'] : ['HADOOP_CONF_DIR', 'YARN_CONF_DIR'])
    .flatMap((variable) => (process.env[variable] ? [join(process.env[variable], name)] : []))
    .find((file) => existsSync(file));

/** Hadoop's files, with `spark.hadoop.*` settings over them, and every `${…}` replaced. */
export async function loadHadoopConfiguration(settings?: Settings): Promise<HadoopConfiguration> {
  const overrides = settings?.withPrefix('spark.hadoop.');
  const shipped = process.env[HADOOP_CONF_ENV];
  const files = FILES.flatMap((name) => configurationFile(name) ?? []);
  if (shipped || files.length === 0) {
    // What was shipped has these overrides already, with their `${…}` replaced.
    const literal = Object.entries(overrides ?? {}).filter(([, value]) => !value.includes('${'));
    return new HadoopConfiguration({ ...(shipped && fromEnv<Properties>(shipped)), ...Object.fromEntries(literal) });
  }
  const { readHadoopXml, substitute } = await import('../formats/hadoop-conf.ts');
  const written = { ...readHadoopXml(...files), ...overrides };
  return new HadoopConfiguration(
    Object.fromEntries(Object.entries(written).map(([name, value]) => [name, substitute(value, written)])),
  );
}

/** `host:port` from an address as Hadoop's files give it. A wildcard is for the daemon to bind, and means `host`. */
export function reachableAddress(written: string | undefined, host: string, port: number): string {
  const [, name, number] = /^(?:[a-z]+:\/\/)?(\[.*\]|[^:/]*)(?::(\d+))?/i.exec(written ?? '') as RegExpExecArray;
  return `${['', '0.0.0.0', '[::]'].includes(name) ? host : name}:${number ?? port}`;
}

export const hostOf = (address: string): string => address.replace(/:\d+$/, '');
