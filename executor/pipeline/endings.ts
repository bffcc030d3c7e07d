/** What a stage does with its records. */
import { gzipSync } from 'node:zlib';
import { encodeRecords, FrameBuilder, FrameEncoder } from '../../core/codec/frames.ts';
import { objectFileHeader, objectFileTrailer } from '../../core/codec/object-file.ts';
import type { TaskOutcome } from '../../core/messages.ts';
import type { OutputFormat } from '../../core/plan.ts';
import { resultTooLarge } from '../../core/result-limit.ts';
import { textOf } from '../../core/text-of.ts';
import { childPath, isLocal } from '../../storage/file-system.ts';
import { SequenceFileWriter } from '../../storage/formats/sequence-file.ts';
import { WRITABLES, type WritableType } from '../../storage/formats/writables.ts';
import { attemptFileName } from '../../storage/output.ts';
import { writeScattered, writeShuffle } from '../shuffle/writer.ts';
import type { Task } from '../task/task.ts';
import { FileWriter } from './files.ts';
import type { Flow } from './flow.ts';

const TEXT_PIECE = 256 * 1024;

export async function finishStage(task: Task, flow: Flow): Promise<TaskOutcome> {
  const { ending } = task.plan;
  switch (ending.type) {
    case 'shuffle':
      return writeShuffle(
        task,
        flow,
        ending.shuffle,
        task.restore(ending.partitioner),
        task.restore(ending.aggregator),
      );
    case 'scatter':
      return writeScattered(task, flow, ending.shuffle, ending.partitions);
    case 'collect':
      return collect(task, flow, ending.limit ?? Infinity);
    case 'count': {
      const sink = { code: 'sink.count += 1;', count: 0 };
      await flow.drain(sink);
      return resultOf(task, [sink.count]);
    }
    case 'fold': {
      const [fn, ...zero] = task.restore<unknown[]>(ending.functions);
      const code = 'if (sink.empty) { sink.value = r; sink.empty = false; } else sink.value = g0(sink.value, r);';
      const sink = { code, functions: [fn], empty: zero.length === 0, value: zero[0] };
      await flow.drain(sink);
      return resultOf(task, sink.empty ? [] : [sink.value]);
    }
    case 'save':
      return resultOf(task, [await save(task, flow, ending.folder, ending.format)]);
  }
}

function resultOf(task: Task, records: unknown[]): TaskOutcome {
  const frames = encodeRecords(records, task.classes);
  for (const frame of frames) task.metrics.resultSize += frame.length;
  return { type: 'records', frames };
}

async function collect(task: Task, flow: Flow, limit: number): Promise<TaskOutcome> {
  const maxBytes = task.thread.settings.get('spark.driver.maxResultSize') || Infinity;
  const frames: Uint8Array[] = [];
  const builder = new FrameBuilder(new FrameEncoder(task.classes, false), (frame) => {
    frames.push(frame);
    task.metrics.resultSize += frame.length;
    if (task.metrics.resultSize > maxBytes) throw resultTooLarge(maxBytes);
  });
  await flow.drain({ code: 'sink.builder.push(r); if (--sink.left === 0) return true;', ...{ builder, left: limit } });
  builder.flush();
  return { type: 'records', frames };
}

/** Writes the partition to a file of this attempt's own, and gives its name. */
async function save(task: Task, flow: Flow, folder: string, format: OutputFormat): Promise<string> {
  const name = attemptFileName(
    task.spec.partition,
    task.spec.taskId,
    format.type === 'text' && format.gzip ? '.gz' : '',
  );
  const path = childPath(folder, name);
  const file = new FileWriter(task, isLocal(path) ? path : task.scratchFile());
  const writer = writerFor(task, file, format);
  const sink = { writer, count: 0 };
  await flow.drain(
    Object.assign(
      sink,
      format.type === 'sequence'
        ? { code: 'sink.count += 1; sink.writer.push([key, value]);', takesPairs: 'saveAsSequenceFile' }
        : { code: `sink.count += 1; sink.writer.push(r); // ${format.type}\n` },
    ),
  );
  writer.finish();
  file.close();
  if (!isLocal(path)) task.host.call('upload', file.path, path);
  task.metrics.outputRecords = sink.count;
  task.metrics.outputBytes = file.size;
  return name;
}

function writerFor(task: Task, file: FileWriter, format: OutputFormat): { push(record: never): void; finish(): void } {
  if (format.type === 'sequence') {
    const [key, value] = [format.keyType, format.valueType].map((type) => WRITABLES[type as WritableType]);
    const writer = new SequenceFileWriter(key, value, (bytes) => file.write(bytes));
    return { push: (pair: [unknown, unknown]) => writer.append(...pair), finish() {} };
  }
  if (format.type === 'objects') {
    const encoder = new FrameEncoder(task.classes, true);
    const builder = new FrameBuilder(encoder, (frame) => file.write(frame));
    file.write(objectFileHeader());
    return {
      push: (record) => builder.push(record),
      finish() {
        builder.flush();
        file.write(objectFileTrailer(encoder));
      },
    };
  }
  let text = '';
  // Gzip members may follow one another in a file, so each piece is compressed by itself.
  const finish = () => {
    file.write(format.gzip ? gzipSync(text) : Buffer.from(text));
    text = '';
  };
  return {
    finish,
    push(record) {
      text += `${textOf(record)}\n`;
      if (text.length >= TEXT_PIECE) finish();
    },
  };
}
