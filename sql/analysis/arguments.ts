/** Arguments that are given by name, as in `mask(card, digitChar => '*')`. */
import { SqlError, suggest } from '../errors.ts';
import { wrongCount } from '../functions/binding.ts';
import { type CallSyntax, type Syntax, textOf } from '../parser/syntax.ts';
import { STRING } from '../types/data-type.ts';
import { sameName } from './scope.ts';

interface Parameter {
  name: string;
  fallback?: Syntax;
}

/** The built-in functions whose parameters have names. */
const NAMED: Record<string, Parameter[]> = {
  explode: [{ name: 'collection' }],
  posexplode: [{ name: 'collection' }],
  inline: [{ name: 'input' }],
  mask: [
    { name: 'str' },
    { name: 'upperChar', fallback: textOf('X') },
    { name: 'lowerChar', fallback: textOf('x') },
    { name: 'digitChar', fallback: textOf('n') },
    { name: 'otherChar', fallback: { kind: 'literal', type: STRING, value: null } },
  ],
};

/** An argument for each parameter. */
export function byPosition({ name: callee, args }: CallSyntax, parameters: Parameter[]): Syntax[] {
  const placed: Syntax[] = [];
  for (const [i, arg] of args.entries()) {
    if (arg.kind !== 'named') {
      if (args[i - 1]?.kind === 'named')
        throw new SqlError('UNEXPECTED_POSITIONAL_ARGUMENT', 'An argument after a named one needs a name.', arg.place);
      placed.push(arg);
      continue;
    }
    const position = parameters.findIndex(({ name }) => sameName(name, arg.name));
    if (position < 0) {
      const near = suggest(
        arg.name,
        parameters.map(({ name }) => name),
      );
      throw new SqlError('UNRECOGNIZED_PARAMETER_NAME', `\`${callee}\` has no parameter \`${arg.name}\`.${near}`);
    }
    if (placed[position])
      throw new SqlError('DUPLICATE_ROUTINE_PARAMETER_ASSIGNMENT', `\`${callee}\` is given \`${arg.name}\` twice.`);
    placed[position] = arg.value;
  }
  if (placed.length > parameters.length) throw wrongCount(callee, String(parameters.length), args.length);
  return parameters.map(({ name, fallback }, i) => {
    const arg = placed[i] ?? fallback;
    if (!arg) throw new SqlError('REQUIRED_PARAMETER_NOT_FOUND', `\`${callee}\` needs a value for \`${name}\`.`);
    return arg;
  });
}

export function builtInArguments(call: CallSyntax): Syntax[] {
  const name = call.name.toLowerCase().replace(/_outer$/, '');
  return Object.hasOwn(NAMED, name) && call.args.some(({ kind }) => kind === 'named')
    ? byPosition(call, NAMED[name])
    : call.args;
}
