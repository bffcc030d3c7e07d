import type { Identity } from '../../protocol/http/callers.ts';

export interface Acl {
  everyone: boolean;
  users: string[];
  groups: string[];
}

export const NOBODY: Acl = { everyone: false, users: [], groups: [] };

/** Hadoop's form: `alice,bob ops,dev` is two users and two groups, a leading space means no users, and `*` is all. */
export function parseAcl(text: string): Acl {
  if (text.trim() === '*') return { ...NOBODY, everyone: true };
  const [users = [], groups = []] = text
    .replace(/\s*,\s*/g, ',')
    .split(/\s+/)
    .map((part) => part.split(',').filter(Boolean));
  return { everyone: false, users, groups };
}

/** Whether the list has the user by name or by group. */
export const names = (acl: Acl, { user, groups }: Identity): boolean =>
  acl.users.includes(user) || groups.some((group) => acl.groups.includes(group));
