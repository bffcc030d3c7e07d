import type { Command } from 'commander';
import { SpindleError } from '../../protocol/errors.ts';
import { Home } from '../../protocol/home.ts';
import type { Identity, TokenInfo } from '../../protocol/http/callers.ts';
import { SPINDLE_API } from '../../protocol/yarn.ts';
import { examples } from '../flags.ts';
import { findResourceManager } from '../resource-manager.ts';
import { type JsonFlag, show } from '../table.ts';

interface Tokens {
  create(identity: Identity): Promise<TokenInfo & { token: string }>;
  list(): Promise<TokenInfo[]>;
  revoke(id: string): Promise<unknown>;
}

/** Those of the configured RM; with none, those that an RM of this SPINDLE_HOME will have. */
async function tokens(): Promise<Tokens> {
  const rm = await findResourceManager();
  if (rm?.kind === 'hadoop')
    throw new SpindleError('NOT_ON_HADOOP', `${rm.http.url} is Hadoop's ResourceManager, which has no such tokens.`);
  const route = `${SPINDLE_API}/tokens`;
  if (rm) {
    return {
      create: (body) => rm.http.json('POST', route, { body }),
      list: () => rm.http.json('GET', route),
      revoke: (id) => rm.http.json('DELETE', `${route}/${id}`),
    };
  }
  const folder = new (await import('../../protocol/http/callers.ts')).TokenFolder(new Home());
  return {
    create: async (identity) => folder.create(identity),
    list: async () => folder.list(),
    revoke: async (id) => folder.revoke(id),
  };
}

export function tokenCommands(program: Command): void {
  const token = program
    .command('token')
    .description("Make, list or revoke users' tokens. This needs an admin's.")
    .addHelpText('after', examples('spindle token create alice', 'spindle token list', 'spindle token revoke alice'));

  token
    .command('create')
    .description('Print a new token. Its user sets it as SPINDLE_TOKEN, or saves it as `token` in their SPINDLE_HOME.')
    .argument('[user]', 'whose it is')
    .option('--user <user>', 'the same, as a flag')
    .option('--groups <a,b>', "groups, for queues' ACLs")
    .option('--admin', 'let it do all that the cluster token can')
    .option('--json', 'print JSON')
    .addHelpText('after', examples('spindle token create alice --groups analysts', 'spindle token create ops --admin'))
    .action(
      async (given: string | undefined, flags: JsonFlag & { user?: string; groups?: string; admin?: boolean }) => {
        const { user = given, groups, admin } = flags;
        if (!user) throw new SpindleError('BAD_ARGUMENT', 'Say whose it is: spindle token create USER');
        const { NewToken } = await import('../../protocol/messages/reports.ts');
        const { data, error } = NewToken.safeParse({ user, groups: groups?.split(','), admin });
        if (!data)
          throw new SpindleError('BAD_ARGUMENT', `Bad ${String(error.issues[0].path[0])}: ${error.issues[0].message}.`);
        const made = await (await tokens()).create(data);
        show(flags, made, [[made.token]]);
      },
    );

  token
    .command('list')
    .description('List tokens. Only their hashes are kept, so they cannot be shown again.')
    .option('--json', 'print JSON')
    .addHelpText('after', examples('spindle token list --json'))
    .action(async (flags: JsonFlag) => {
      const all = await (await tokens()).list();
      show(flags, all, [
        ['ID', 'USER', 'ROLE', 'GROUPS', 'CREATED'],
        ...all.map(({ id, user, admin, groups, createdAt }) => [
          id,
          user,
          admin ? 'admin' : 'user',
          groups.join(','),
          new Date(createdAt).toISOString(),
        ]),
      ]);
    });

  token
    .command('revoke')
    .description("Revoke a token, or all of a user's. Their applications carry on.")
    .argument('<id-or-user>', "a token's id, or a user")
    .addHelpText('after', examples('spindle token revoke 3f9a1c0b77de', 'spindle token revoke alice'))
    .action(async (name: string) => {
      const store = await tokens();
      const found = (await store.list()).filter(
        ({ id, user }) => name === id || name === user || name.startsWith(`spindle_${id}_`),
      );
      if (found.length === 0)
        throw new SpindleError('BAD_ARGUMENT', 'No token has that id or that user. See `spindle token list`.');
      for (const { id, user } of found) {
        await store.revoke(id);
        console.error(`Token ${id} of ${user} is revoked.`);
      }
    });
}
