const standIns = new Map<string, { prototype: object }>();

/** For a class that an object file names and this application does not have: the same name, and no methods. */
export function standInFor(token: string): { prototype: object } {
  const type = standIns.get(token) ?? Object.defineProperty(class {}, 'name', { value: token.replace(/#\d+$/, '') });
  standIns.set(token, type);
  return type;
}
