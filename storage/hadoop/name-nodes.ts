/** From the name of a file system to the web addresses of its NameNodes. */
import { SpindleError } from '../../protocol/errors.ts';
import { type HadoopConfiguration, hostOf, reachableAddress } from './configuration.ts';

const RPC_PORT = 8020;
const WEB_PORTS = { http: 9870, https: 9871 };
const RPC_ADDRESS = 'dfs.namenode.rpc-address';

export const HDFS_URL = /^(hdfs|s?webhdfs):\/\/([^/]*)(.*)$/is;

/** The scheme and authority that `hdfs:///` stands for. */
export function defaultHdfs(configuration: HadoopConfiguration): string {
  const written = configuration.defaultFileSystem;
  const [, scheme, authority] = HDFS_URL.exec(written ?? '') ?? [];
  if (authority) return `${scheme.toLowerCase()}://${authority}`;
  throw new SpindleError(
    'NO_DEFAULT_HDFS',
    `hdfs:/// means the default file system, but ${written ? `fs.defaultFS is ${written}, which is not HDFS` : 'none is configured'}. Point HADOOP_CONF_DIR at a folder whose core-site.xml names one, or write the NameNode as in hdfs://HOST:8020/path.`,
  );
}

/** `root` is a scheme and an authority. A name service gives several origins, of which one is active. */
export function nameNodeOrigins(root: string, configuration: HadoopConfiguration): string[] {
  const [, scheme, authority] = HDFS_URL.exec(root) as RegExpExecArray;
  if (!authority) return nameNodeOrigins(defaultHdfs(configuration), configuration);
  const isSecure = scheme === 'hdfs' ? configuration.get('dfs.http.policy') === 'HTTPS_ONLY' : scheme === 'swebhdfs';
  const protocol = isSecure ? 'https' : 'http';
  const origin = (address: string | undefined, host: string) => {
    const url = `${protocol}://${reachableAddress(address, host, WEB_PORTS[protocol])}`;
    if (URL.canParse(url)) return url;
    throw new SpindleError('BAD_PATH', `${root} leads to "${url}", which is not the address of a NameNode.`);
  };
  const configured = (suffix: string, host: string) =>
    origin(
      configuration.get(`dfs.namenode.${protocol}-address${suffix}`),
      hostOf(reachableAddress(configuration.get(`${RPC_ADDRESS}${suffix}`), host, RPC_PORT)),
    );

  const ids = configuration.list(`dfs.ha.namenodes.${authority}`);
  if (ids.length > 0) return ids.map((id) => configured(`.${authority}.${id}`, authority));
  if (configuration.get(`${RPC_ADDRESS}.${authority}`)) return [configured(`.${authority}`, authority)];
  const host = hostOf(authority);
  if (scheme !== 'hdfs') return [origin(authority, host)];

  // The path has the NameNode's RPC address. The files may say which web address goes with it.
  const isThisOne = (address: string | undefined) =>
    canonical(reachableAddress(address, '', RPC_PORT)) === canonical(reachableAddress(authority, '', RPC_PORT));
  const key = Object.keys(configuration.properties).find(
    (name) => name.startsWith(RPC_ADDRESS) && isThisOne(configuration.get(name)),
  );
  if (key) return [configured(key.slice(RPC_ADDRESS.length), host)];
  const { defaultFileSystem } = configuration;
  return [!defaultFileSystem || isThisOne(defaultFileSystem) ? configured('', host) : origin(undefined, host)];
}

const canonical = (address: string) => address.toLowerCase().replace(/^localhost:/, '127.0.0.1:');
