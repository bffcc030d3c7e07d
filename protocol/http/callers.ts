/** Who a token stands for. */
import { createHash, randomBytes } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { userInfo } from 'node:os';
import { derive, newSecret, sameSecret, sign, verify } from '../auth.ts';
import { codeOf } from '../errors.ts';
import type { Home } from '../home.ts';

export interface Identity {
  user: string;
  groups: string[];
  admin: boolean;
}

export interface Caller extends Identity {
  /** Absent for the cluster's own token. */
  tokenId?: string;
  /** A signed-in browser. Cookies reach every port of a host, so one never stands for more than the right to read. */
  readOnly?: boolean;
}

export type Authority = (credential: string) => Caller | undefined | Promise<Caller | undefined>;

export interface TokenInfo extends Identity {
  id: string;
  createdAt: number;
}

export const SESSION_MS = 12 * 3_600_000;
const TOKEN_ID = /^[0-9a-f]{12}$/;

const hashOf = (token: string) => createHash('sha256').update(token).digest('hex');

/** Users' tokens, a file each, so that every daemon of a SPINDLE_HOME sees a change at once. Only hashes are kept. */
export class TokenFolder {
  constructor(private readonly home: Home) {}

  create(identity: Identity): TokenInfo & { token: string } {
    const info = { id: randomBytes(6).toString('hex'), ...identity, createdAt: Date.now() };
    const token = `spindle_${info.id}_${newSecret()}`;
    this.home.folder('tokens');
    const file = this.home.path('tokens', info.id);
    writeFileSync(`${file}.new`, JSON.stringify({ ...info, sha256: hashOf(token) }), { mode: 0o600, flush: true });
    renameSync(`${file}.new`, file);
    return { ...info, token };
  }

  list(): TokenInfo[] {
    const ids = existsSync(this.home.path('tokens')) ? readdirSync(this.home.path('tokens')) : [];
    return ids.flatMap((id) => this.read(id)?.info ?? []).sort((a, b) => a.createdAt - b.createdAt);
  }

  /** False if there is no such token. */
  revoke(id: string): boolean {
    if (!this.read(id)) return false;
    rmSync(this.home.path('tokens', id), { force: true });
    return true;
  }

  read(id: string): { info: TokenInfo; sha256: string } | undefined {
    if (!TOKEN_ID.test(id)) return undefined;
    try {
      const { sha256, ...info } = JSON.parse(readFileSync(this.home.path('tokens', id), 'utf8'));
      return { info, sha256 };
    } catch (error) {
      if (codeOf(error) === 'ENOENT') return undefined;
      throw error;
    }
  }
}

interface Session {
  tokenId?: string;
  expiresAt: number;
}

/** What a browser holds in place of its token. */
export const sessionOf = (clusterToken: string, { tokenId }: Caller): string =>
  sign(derive(clusterToken, 'sessions'), { tokenId, expiresAt: Date.now() + SESSION_MS } satisfies Session);

function operator(): Caller {
  try {
    return { user: userInfo().username, groups: [], admin: true };
  } catch {
    return { user: 'spindle', groups: [], admin: true }; // a uid with no name, as in many Docker images
  }
}

const callerOf = ({ id, user, groups, admin }: TokenInfo): Caller => ({ user, groups, admin, tokenId: id });

export function localAuthority(clusterToken: string, tokens?: TokenFolder): (credential: string) => Caller | undefined {
  const self = operator();
  return (credential) => {
    if (sameSecret(credential, clusterToken)) return self;
    const stored = tokens?.read(credential.split('_')[1] ?? '');
    if (stored && sameSecret(hashOf(credential), stored.sha256)) return callerOf(stored.info);

    const session = verify<Session>(derive(clusterToken, 'sessions'), credential);
    if (!session || session.expiresAt < Date.now()) return undefined;
    if (session.tokenId === undefined) return { ...self, readOnly: true };
    const info = tokens?.read(session.tokenId)?.info;
    return info && { ...callerOf(info), readOnly: true };
  };
}
