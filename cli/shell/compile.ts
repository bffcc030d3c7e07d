/** Turns what was typed into a script. It may be TypeScript, may await and import, and may declare a name again. */
import { pathToFileURL } from 'node:url';
import { type AnyNode, type ImportDeclaration, type Pattern, type Program, parse } from 'acorn';
import { type BuildFailure, transformSync } from 'esbuild';
import { programPath } from '../../protocol/runtime.ts';

/** The input stops in the middle of a statement. */
export class Unfinished extends SyntaxError {}

const parsed = (text: string) => parse(text, { ecmaVersion: 'latest', sourceType: 'module' });

function javaScriptOf(text: string): { code: string; program: Program } {
  try {
    // `this` in an arrow function is invisible to closure capture until esbuild has lowered it.
    if (!/\bthis\b|<\w/.test(text)) return { code: text, program: parsed(text) };
  } catch {
    // It may be TypeScript.
  }
  try {
    const tsconfigRaw = { compilerOptions: { verbatimModuleSyntax: true } };
    const { code } = transformSync(text, { loader: 'ts', supported: { arrow: false }, charset: 'utf8', tsconfigRaw });
    return { code, program: parsed(code) };
  } catch (error) {
    const message = (error as Partial<BuildFailure>).errors?.[0].text ?? (error as Error).message;
    const inTemplate = message === 'Unterminated string literal' && text.split('`').length % 2 === 0;
    throw new (inTemplate || /end of file|terminate multi-line/.test(message) ? Unfinished : SyntaxError)(message);
  }
}

function namesIn(pattern: Pattern | null): string[] {
  switch (pattern?.type) {
    case 'Identifier':
      return [pattern.name];
    case 'ArrayPattern':
      return pattern.elements.flatMap(namesIn);
    case 'ObjectPattern':
      return pattern.properties.flatMap((each) => namesIn(each.type === 'RestElement' ? each : each.value));
    case 'AssignmentPattern':
      return namesIn(pattern.left);
    case 'RestElement':
      return namesIn(pattern.argument);
    default:
      return [];
  }
}

function importing({ source, specifiers }: ImportDeclaration, textOf: (node: AnyNode) => string): string {
  const own = { spindle: 'index', 'spindle/sql': 'sql' }[source.value as string] as 'index' | undefined;
  const module = `(await import(${JSON.stringify(own ? pathToFileURL(programPath(own)) : source.value)}))`;
  const bindings = specifiers.map((each) => {
    if (each.type === 'ImportNamespaceSpecifier') return `${each.local.name} = ${module}`;
    return `({ ${each.type === 'ImportSpecifier' ? textOf(each.imported) : 'default'}: ${each.local.name} } = ${module})`;
  });
  return `void (${bindings.join(', ') || module});`;
}

/** The script's value is a promise of the last expression's. Top-level declarations become global variables. */
export function compile(input: string): string {
  const { code, program } = javaScriptOf(/^\s*\{.*\}\s*$/s.test(input) && !input.includes(';') ? `(${input})` : input);
  const textOf = ({ start, end }: AnyNode) => code.slice(start, end);
  const names: string[] = [];
  const hoisted: string[] = [];
  const statements = program.body.map((node) => {
    switch (node.type) {
      case 'VariableDeclaration':
        names.push(...node.declarations.flatMap(({ id }) => namesIn(id)));
        return node.declarations.map((each) => `void (${textOf(each)}${each.init ? '' : ' = undefined'});`).join(' ');
      case 'FunctionDeclaration':
        names.push(node.id.name);
        hoisted.push(`${node.id.name} = ${textOf(node)};`);
        return '';
      case 'ClassDeclaration':
        names.push(node.id.name);
        return `${node.id.name} = ${textOf(node)};`;
      case 'ImportDeclaration':
        names.push(...node.specifiers.map(({ local }) => local.name));
        return importing(node, textOf);
      case 'ExpressionStatement':
        return `${node === program.body.at(-1) ? 'return' : 'void'} (${textOf(node.expression)});`;
      default:
        return `${textOf(node)};`;
    }
  });
  return `${names.length > 0 ? `var ${names};` : ''} (async () => { ${[...hoisted, ...statements].join(' ')} })()`;
}
