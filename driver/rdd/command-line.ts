import { badArgument } from './arguments.ts';

/** A command's words. A string is cut at spaces outside quotes; no shell sees it, so nothing in it is expanded. */
export function wordsOf(command: string | readonly string[]): string[] {
  const words = typeof command === 'string' ? split(command) : command;
  if (Array.isArray(words) && words.length > 0 && words.every((word) => typeof word === 'string')) return [...words];
  throw badArgument('The command given to pipe', 'a program with its arguments, and with its quotes closed', command);
}

function split(command: string): string[] | undefined {
  const word = /(?:[^\s'"]|'[^']*'|"[^"]*")+/g;
  if (command.replace(word, '').trim() !== '') return undefined;
  return command.match(word)?.map((each) => each.replace(/'([^']*)'|"([^"]*)"/g, '$1$2'));
}
