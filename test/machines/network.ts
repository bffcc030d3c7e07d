import { execaSync } from 'execa';
import { onTestFinished } from 'vitest';

const ip = (...args) => execaSync('ip', args);

/**
 * Machines that are network namespaces, joined by a bridge in the first. Nothing connects them to this machine's own
 * network. Each has an `address`, and a `prefix` that runs a command on it.
 */
export function network(count) {
  const machines = Array.from({ length: count }, (_, index) => {
    const name = `spindle-${process.pid}-${index}`;
    ip('netns', 'add', name);
    onTestFinished(() => void ip('netns', 'delete', name));
    ip('-n', name, 'link', 'set', 'lo', 'up');
    const prefix = ['ip', 'netns', 'exec', name];
    const nft = (rules) => execaSync('ip', [...prefix.slice(1), 'nft', rules]);
    const chain = (hook, side) => `chain ${hook} { type filter hook ${hook} priority 0; ${side} != lo drop; };`;
    return {
      name,
      prefix,
      address: `10.77.0.${index + 1}`,
      cutOff: () => nft(`table inet cut { ${chain('input', 'iif')} ${chain('output', 'oif')} }`),
      heal: () => nft('delete table inet cut'),
    };
  });
  const [hub, ...others] = machines;
  ip('-n', hub.name, 'link', 'add', 'lan', 'type', 'bridge');
  for (const [index, { name }] of others.entries()) {
    ip('-n', hub.name, 'link', 'add', `to${index}`, 'type', 'veth', 'peer', 'name', 'lan', 'netns', name);
    ip('-n', hub.name, 'link', 'set', `to${index}`, 'master', 'lan', 'up');
  }
  for (const { name, address } of machines) {
    ip('-n', name, 'address', 'add', `${address}/24`, 'dev', 'lan');
    ip('-n', name, 'link', 'set', 'lan', 'up');
  }
  return machines;
}
