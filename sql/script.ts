/** Runs the statements of `spindle sql`. */
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { SparkContext } from '../driver/context.ts';
import { say } from '../driver/events/terminal.ts';
import { messageOf } from '../protocol/errors.ts';
import { noteSqlLoaded } from '../protocol/runtime.ts';
import { tableText } from './api/table-text.ts';
import { splitStatements } from './parser/lexer.ts';
import { valueText } from './runtime/text-of-value.ts';
import type { Result } from './session/command.ts';
import { Session } from './session/session.ts';
import { parseStatement, redacted } from './session/statements.ts';

noteSqlLoaded();

const ROWS_PER_WRITE = 4096;

async function print(result: Result, zone: string): Promise<void> {
  const { fields, rows } = result;
  const write = async (text: string) => process.stdout.write(text) || (await once(process.stdout, 'drain'));
  if (process.stdout.isTTY && fields.length > 0 && fields[0].name !== 'plan')
    return void (await write(tableText(result, zone, 0)));
  if (result.piped) return void (await write(result.piped.map((line) => `${line}\n`).join('')));
  for (let start = 0; start < rows.length; start += ROWS_PER_WRITE) {
    const lines = rows
      .slice(start, start + ROWS_PER_WRITE)
      .map((row) => `${row.map((value, i) => valueText(value, fields[i].type, zone, 'hive')).join('\t')}\n`);
    await write(lines.join(''));
  }
}

/** The statements on stdin, each as soon as its semicolon has come. */
async function* typed(): AsyncGenerator<string> {
  const { isTTY } = process.stdin;
  const lines = createInterface({
    input: process.stdin,
    output: isTTY ? process.stderr : undefined,
    prompt: 'spindle-sql> ',
  });
  let pending = '';
  lines.prompt();
  for await (const line of lines) {
    pending += `${line}\n`;
    if (line.includes(';') || isTTY) {
      const { statements, rest } = splitStatements(pending);
      yield* statements;
      pending = rest;
    }
    lines.setPrompt(pending ? '           > ' : 'spindle-sql> ');
    lines.prompt();
  }
  yield* whole(pending);
}

function whole(script: string): string[] {
  const { statements, rest } = splitStatements(script.replace(/^\uFEFF/, ''));
  return rest ? [...statements, rest] : statements;
}

/** Without a script, it reads stdin. A statement that fails ends the run, unless errors are ignored or a person is typing. */
export async function runScript(script: string | undefined, ignoreErrors: boolean): Promise<void> {
  const context = new SparkContext();
  const session = new Session(context.app);
  const goesOn = ignoreErrors || (script === undefined && process.stdin.isTTY);
  for await (const text of script === undefined ? typed() : whole(script)) {
    if (/^(quit|exit)\s*$/i.test(text)) break;
    try {
      const statement = parseStatement(text);
      session.description = 'query' in statement ? text : redacted(text);
      const result = await ('query' in statement
        ? session.collect(() => session.analyze(statement.query))
        : statement.command(session));
      if (result) await print(result, session.zone);
    } catch (error) {
      if (!goesOn) throw error;
      say(messageOf(error));
    }
  }
  await context.stop();
}
